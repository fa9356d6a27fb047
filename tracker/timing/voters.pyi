import numpy as np
from numpy.typing import NDArray

from tracker.events.model import EventBatch

class Voters:
    def among(self, batch: EventBatch) -> NDArray[np.bool_]: ...
