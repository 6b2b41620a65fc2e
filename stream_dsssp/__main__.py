from stream_dsssp.cli.main import main

main()
