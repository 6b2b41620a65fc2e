"""`stream-dsssp completion`"""

import click
from click.shell_completion import BashComplete, FishComplete, ZshComplete

_SHELLS = {"bash": BashComplete, "zsh": ZshComplete, "fish": FishComplete}


@click.command(
    epilog="""\b
Examples:
  eval "$(stream-dsssp completion bash)"    # in ~/.bashrc
  eval "$(stream-dsssp completion zsh)"     # in ~/.zshrc
  stream-dsssp completion fish | source     # in ~/.config/fish/config.fish
"""
)
@click.argument("shell", type=click.Choice(list(_SHELLS)))
@click.pass_context
def command(ctx: click.Context, shell: str) -> None:
    """Print the script that completes commands and options in a shell."""
    click.echo(_SHELLS[shell](ctx.find_root().command, {}, "stream-dsssp", "_STREAM_DSSSP_COMPLETE").source())
