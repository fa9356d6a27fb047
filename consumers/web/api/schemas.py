"""The shapes of the API's answers, as OpenAPI describes them."""

from pydantic import BaseModel, ConfigDict, Field

from consumers.comparison.results import Outcome
from tracker.lifecycle.changes import ChangeType

Time = int | float | None


class Status(BaseModel):
    graph: str | None = Field(description="Null for the sums over a worker's graphs")
    events: int = Field(description="Valid events, the ignored ones too")
    nodes: int
    edges: int
    total_weight: float
    communities: int
    evident_share: float | None = Field(description="Of the nodes, those at home in a community beyond chance")
    circles: int | None = Field(description="Null without --levels, like the regions")
    regions: int | None
    lag: int | None = Field(description="Records not yet applied; null until the broker has answered")
    held: int = Field(description="Always 0: no event waits to be applied")
    ahead: int = Field(description="Events that are dated later than the clock")
    event_time: Time
    last_seq: int
    last_move: int
    last_alert: int
    rules: list[str] = Field(description="Those of --alert")
    rejected: dict[str, int]
    ignored: dict[str, int]
    phase: str = Field(description="starting, running, ended or stopping")
    problems: list[str] = Field(description="Why the service is not ready")
    settings: dict[str, bool | int | float | str | None]
    state_id: str = Field(
        description="A `seq` names one change within one state; a rebuild or a restore has another id"
    )
    version: str


class Page(BaseModel):
    total: int
    offset: int
    limit: int


class Graph(BaseModel):
    name: str
    partition: int | None
    events: int
    nodes: int
    edges: int
    communities: int
    owner: str | None = Field(description="The address of the worker that holds it, or held it last")
    here: bool = Field(description="Whether that is this worker")


class Graphs(Page):
    graphs: list[Graph]


class Annotation(BaseModel):
    name: str | None = Field(None, description="What a user has called it; not with `at`")
    tags: list[str] | None = None


class Edited(Annotation):
    id: int


class Summary(Annotation):
    id: int
    size: int
    parent: int | None = Field(None, description="With --levels: a circle's community, or a community's region")
    label: str | None = Field(None, description='With --nodes: what sets its members apart, such as "3B (96%)"')
    version: int | None = Field(None, description="The `seq` of the last move into or out of it; not with `at`")
    at_home: int | None = Field(None, description="The members that are not shared from elsewhere")
    central: list[str] | None = Field(None, description="The members with the most weight inside")
    members: list[str] | None = None
    shared: list[str] | None = None
    seq: int | None = Field(None, description="With `at`: the change at which it was last reported")
    ts: Time = None


class Precision(BaseModel):
    exact: bool | None = Field(None, description="With `at`: false if the homes are only as they were last reported")
    last_move: int | None = Field(None, description="The `seq` of the last move that this answer reflects")


class Profile(BaseModel):
    """Each kind of node adds `size.KIND` and `busiest.KIND`."""

    model_config = ConfigDict(extra="allow")

    community: int | None = None
    tightness: float | None = Field(None, description="The links between its members, for each member")
    density: float | None = None
    conductance: float | None = None
    weight: float | None = Field(None, description="Between its members, as it was given")
    age: float | None = Field(None, description="Seconds of event time since it got its id")
    growth: int | None = None
    watched: int | None = None
    evidence: float | None = Field(None, description="Over 1 is more than chance would give")
    moved: int | None = Field(None, description="The members that have come or gone since its birth")


class Ranked(Profile, Summary):
    pass


class HomeProfile(Profile, Annotation):
    parent: int | None
    size: int


class Communities(Page, Precision):
    version: int | None = Field(None, description="With profiles: the next `updated_after`")
    dead: list[int] | None = Field(None, description="With `updated_after`: the ids that have ended since")
    events: int | None = Field(None, description="The number of events that this answer reflects")
    communities: list[Ranked]


class Neighbour(Summary):
    weight: float
    shared_members: int


class Community(Summary, Precision):
    edges: int | None = None
    density: float | None = None
    conductance: float | None = None
    neighbours: list[Neighbour] | None = None


class Change(BaseModel):
    seq: int
    ts: Time
    graph: str
    type: ChangeType
    community: int
    others: list[int]
    size: int
    notable: bool | None = Field(None, description="More than noise; absent if release 0.1.0 recorded the change")
    returns: int | None = Field(None, description="For a birth, the id that the group had before it went quiet")


class Changes(BaseModel):
    changes: list[Change]
    next: int = Field(description="The `after` of the next page")
    oldest_seq: int | None = Field(description="Earlier changes are no longer kept")
    last_seq: int
    state_id: str


class AlertHeading(BaseModel):
    seq: int
    ts: Time
    graph: str
    alert: str = Field(description="The name of its rule")
    level: str
    parent: int | None
    size: int


class Alert(Profile, AlertHeading):
    members: list[str] = Field(description="Up to 1,000")
    links: list[tuple[int, int]] = Field(description="Up to 1,000, each as the places of its ends in `members`")
    weights: list[float] | None = Field(None, description="Of the links. Null if release 0.3.0 recorded the alert")
    key: str | None = Field(None, description="It follows from the rule and the members. Null like `weights`")


class Alerts(BaseModel):
    alerts: list[Alert]
    next: int = Field(description="The `after` of the next page")
    oldest_seq: int | None = Field(description="Earlier alerts are no longer kept")
    last_seq: int
    state_id: str


class Step(Change):
    members: list[str] = Field(description="Those at home in the community asked about; empty once it has ended")


class Lineage(BaseModel):
    id: int
    history: list[Step]
    next: int | None = Field(description="The `after` of the next page, if there may be one")


class Tie(BaseModel):
    community: int
    links: int
    share: float = Field(description="Of the node's weight")
    pull: float = Field(description="The share, less what chance would give")


class StableLink(BaseModel):
    neighbour: str
    kind: str = Field(description="core or quasi")
    weight: float
    common_neighbours: int


class Stay(BaseModel):
    community: int
    from_seq: int
    from_ts: Time
    until_seq: int | None
    until_ts: Time
    exact: bool = Field(description="False if it is known only from the members listed at changes")


class Named(BaseModel):
    id: str
    name: str | None = Field(None, description="From --nodes, like the attributes")
    attributes: dict[str, str] | None = None


class Node(Named, Precision):
    home: int | None = Field(description="Null if the node has left the graph")
    communities: list[int]
    circle: int | None = Field(None, description="With --levels, like the region; not with `at`")
    region: int | None = None
    confidence: float | None = Field(None, description="With --confidence; null until a rerun has seen it in this home")
    degree: int | None = Field(None, description="Absent with `at`, like the next three: past edges are not kept")
    strength: float | None = None
    shares: list[Tie] | None = None
    stable_links: list[StableLink] | None = None
    profile: HomeProfile | None = Field(None, description="That of its home; not with `at`")
    history: list[Stay] | None = None


class Linked(Named):
    weight: float = Field(description="As it was given, before damping")
    home: int


class Neighbours(Page):
    neighbours: list[Linked] = Field(description="Heaviest first")


class FoundNode(Named):
    home: int | None = Field(description="Null if the node has left the graph")
    degree: int | None = Field(None, description="Absent with `at`")


class Nodes(Page, Precision):
    nodes: list[FoundNode]


class Passage(BaseModel):
    origin: int | None = Field(alias="from", description="Null for a node that was not in the graph")
    to: int | None = Field(description="Null for a node that left")


class Moved(Passage):
    node: str


class Move(Moved):
    seq: int
    ts: Time
    graph: str


class Moves(BaseModel):
    moves: list[Move]
    next: int = Field(description="The `after` of the next page")
    oldest_seq: int = Field(description="Earlier moves are not kept")
    last_seq: int
    state_id: str


class Flow(Passage):
    nodes: int


class Flows(BaseModel):
    exact: bool
    offset: int
    limit: int
    total_flows: int
    total_moved: int
    flows: list[Flow] = Field(description="Largest first, with those who stayed")
    moved: list[Moved]


class Quality(BaseModel):
    communities: int | None = None
    overlapping_nodes: int | None = None
    largest_community_ratio: float | None = None
    communities_by_size: dict[str, int] | None = None
    modularity: float | None = None
    conductance: float | None = None
    coverage: float | None = None
    evident_share: float | None = None
    flooded: bool | None = Field(None, description="One community holds most of the graph")


class Rerun(Quality):
    algorithm: str
    outcome: Outcome | None = Field(description="Of the last run. The figures are those of the last good one")
    message: str | None
    nmi: float | None = None
    nmi_lfk: float | None = None
    f1: float | None = None
    overlap_f1: float | None = None
    guarded: bool | None = Field(None, description="It ran with the guard against flooding, and so not as published")
    seconds: float | None = None
    snapshot_events: int | None = None
    snapshot_event_time: Time = None
    snapshot_age_seconds: float | None = None


class Comparison(BaseModel):
    enabled: bool
    live: Quality
    results: list[Rerun]
