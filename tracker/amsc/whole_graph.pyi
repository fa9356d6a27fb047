import numpy as np
from numpy.typing import NDArray

from tracker.names import Names

class GivenGroups:
    def __init__(
        self, nodes: Names, groups: NDArray[np.integer], ids: NDArray[np.int64], are_circles: bool, max_size: int | None
    ) -> None: ...
    @property
    def pieces(self) -> NDArray[np.intp]: ...
    @property
    def is_too_large(self) -> NDArray[np.bool_]: ...
    @property
    def is_unknown(self) -> NDArray[np.bool_]: ...
