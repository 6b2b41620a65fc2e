"""The maximum sizes of input, as the docs state them."""

# Far enough below the largest float that no route's length overflows into "unreachable".
MAX_WEIGHT = 1e300
MAX_EPSILON = 10.0
MAX_ID_BYTES = 1024
MAX_EVENT_BYTES = 65536
# Kafka's default maximum. Only records that hold many changes may be this large.
MAX_RECORD_BYTES = 1_048_588
MAX_MEMBERS = 100_000
MAX_PRUNABLE_EDGES = 1_000_000
MAX_INCIDENTS = 20_000
MAX_INCIDENT_SIZE = 50_000  # the edges, links and vertices that one incident names
MAX_INCIDENTS_SIZE = 1_000_000  # the same, over all incidents
MAX_EVENT_DEPTH = 16
MAX_PAIR_SOURCES = 2000  # the distinct sources of one network's pairs
MAX_OUTLOOK_PERIODS = 2000
MAX_CAUSES = 50  # in one answer of /v1/why
MAX_COVERAGE_DISTANCES = 20  # the values of `within` in one request
MAX_WATCH_METRICS = 1000  # the watches of one network that get series of their own
MAX_VERTICES = 50_000_000
MAX_COLUMNS = 20_000
MAX_LINE_BYTES = 16 * 2**20
# A compressed file may unpack to this many MiB, which the user can raise, or to this many times its size.
MAX_UNPACKED_MIB = 64
MAX_UNPACKED_RATIO = 100
