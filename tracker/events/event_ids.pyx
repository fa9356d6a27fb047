"""The ids by which repeated events are known, for the readers in Python."""


def event_id(bytes text, uint64_t number=0):
    return nth_id(hash_of(text, len(text)), number)


def placed_id(uint64_t place, bytes text, uint64_t number):
    return place << PLACE_SHIFT | event_id(text, number) >> (64 - PLACE_SHIFT) | 1
