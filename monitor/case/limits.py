"""The names that a grid's limits go by."""

from analytics.market.grid import Limit
from monitor.case.names import Names


def limit_name(names: Names, limit: Limit) -> str:
    """A branch goes by its own name, as does a generic constraint."""
    beyond = limit.element - names.count("branch")
    return str(names["branch"][limit.element] if beyond < 0 else names["constraint"][beyond])


def find_limit(names: Names, name: str) -> Limit | None:
    """The forward side of the limit with this name, if there is one."""
    if (branch := names.find("branch", name)) is not None:
        return Limit(branch)
    generic = names.find("constraint", name)
    return None if generic is None else Limit(names.count("branch") + generic)
