"""What the words for an incident's status mean.

`open` and `closed` are in no list, since publishers use them for both the road and the report about it.
"""

from stream_dsssp.graph.columns.names import plain, vocabulary

OVER = vocabulary(
    "cancelled canceled completed complete ended finished expired cleared resolved archived inactive "
    "deleted withdrawn reopened"
)
PLANNED = vocabulary("planned pending scheduled future upcoming")
IN_FORCE = vocabulary("active current ongoing inprogress")


def is_over(status: object) -> bool:
    return isinstance(status, str) and plain(status) in OVER
