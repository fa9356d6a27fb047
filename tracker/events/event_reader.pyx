"""Reads one JSON object as an event. Each reader returns the position after what it read, or NULL if it is unsure."""

cimport cython
from cpython.bytes cimport PyBytes_AS_STRING
from libc.math cimport NAN, isnan

from tracker.events.event_ids cimport hash_of
from tracker.events.event_values cimport read_time, read_weight, spells, spells_in_any_case
from tracker.events.json_tokens cimport may_be_float
from tracker.events.json_tokens cimport read_key, read_string, skip_blanks, skip_integer, skip_value, skip_word
from tracker.events.record_filter cimport FLAG, NOTHING, NUMBER, TEXT, UNSURE, judged

from decimal import Decimal

from tracker import times
from tracker.events import careful_decoding, model, record_mapper
from tracker.events.record_layout import Step
from tracker.filters import COMPARISONS

cdef Py_ssize_t MAX_LINE_BYTES = careful_decoding.MAX_LINE_BYTES
cdef int MAX_NESTING = careful_decoding.MAX_NESTING
cdef Py_ssize_t MAX_ID_BYTES = model.MAX_ID_BYTES
cdef double MIN_WEIGHT = model.MIN_WEIGHT
cdef double MAX_WEIGHT = model.MAX_WEIGHT
cdef double EARLIEST_TIME = times.EARLIEST_TIME
cdef double FUTURE_TIME = times.FUTURE_TIME
cdef int FINER_UNITS = times.FINER_UNITS
cdef double MILLISECONDS_FROM = times.MILLISECONDS_FROM
cdef uint8_t ADD = model.Op.ADD
cdef uint8_t REWEIGHT = model.Op.REWEIGHT
cdef uint8_t DELETE_EDGE = model.Op.DELETE
cdef uint8_t DELETE_NODE = model.Op.DELETE_NODE
cdef uint8_t SUBTRACT = model.Op.SUBTRACT
cdef Py_ssize_t MAX_EDGES_PER_EVENT = record_mapper.MAX_EDGES_PER_EVENT
cdef int SKIP = Step.SKIP, SRC = Step.SRC, DST = Step.DST, WEIGHT = Step.WEIGHT, OP = Step.OP
cdef uint8_t MERGE_NODE = model.Op.MERGE_NODE
cdef int ID = Step.ID, UNTIL = Step.UNTIL, FOLLOWS = Step.FOLLOWS, ENTER = Step.ENTER, LEAVE = Step.LEAVE


cdef inline Text read_op(Text p, uint8_t* op) noexcept nogil:
    cdef Span label
    p = read_string(p, &label)
    if p == NULL:
        return NULL
    if spells(&label, b"add", 3):
        op[0] = ADD
    elif spells(&label, b"reweight", 8):
        op[0] = REWEIGHT
    elif spells(&label, b"delete", 6):
        op[0] = DELETE_EDGE
    elif spells(&label, b"delete_node", 11):
        op[0] = DELETE_NODE
    elif spells(&label, b"subtract", 8):
        op[0] = SUBTRACT
    else:
        return NULL
    return p


cdef Text read_id(Text p, Span* name) noexcept nogil:
    if p[0] == c'"':
        p = read_string(p, name)
    elif p[0] == c'-' and p[1] == c'0':
        return NULL
    else:
        name.start = p
        name.escaped = False
        p = name.stop = skip_integer(p)
    return p if p != NULL and 0 < name.stop - name.start <= MAX_ID_BYTES else <Text>NULL


cdef inline Text read_event_id(Text p, Fields* event) noexcept nogil:
    cdef Span id
    p = read_id(p, &id)
    if p == NULL or id.escaped:
        return NULL
    event.id, event.has_id = hash_of(id.start, id.stop - id.start), True
    return p


cdef inline Text read_field(Text p, Fields* event, bint newlines) noexcept nogil:
    """Where a key repeats, its last value holds; null is an absent value."""
    cdef Span key
    p = read_key(p, &key, newlines)
    if p == NULL or key.escaped:
        return NULL
    cdef bint null = p[0] == c'n'
    if spells(&key, b"src", 3):
        return read_id(p, &event.src)
    if spells(&key, b"dst", 3):
        event.dst.start = NULL
        return skip_word(p, b"null") if null else read_id(p, &event.dst)
    if spells(&key, b"ts", 2):
        event.ts = NAN
        return skip_word(p, b"null") if null else read_time(p, &event.ts, MILLISECONDS_FROM, FINER_UNITS)
    if spells(&key, b"op", 2):
        event.op = ADD
        return skip_word(p, b"null") if null else read_op(p, &event.op)
    if spells(&key, b"weight", 6):
        event.weight = 1
        return skip_word(p, b"null") if null else read_weight(p, &event.weight)
    if spells(&key, b"__until", 7):
        return read_time(p, &event.until, MILLISECONDS_FROM, FINER_UNITS)
    if spells(&key, b"__id", 4):
        return read_event_id(p, event)
    if spells(&key, b"__follows", 9):
        event.follows = True
        return skip_word(p, b"true")
    if spells(&key, b"__deleted", 9) or spells(&key, b"__op", 4):
        return NULL
    return skip_value(p, MAX_NESTING - 1, newlines)


cdef inline Text read_own(Text p, Fields* event, bint newlines) noexcept nogil:
    """An object in our own format, up to its closing brace."""
    while True:
        p = read_field(skip_blanks(p + 1, newlines), event, newlines)
        if p == NULL:
            return NULL
        p = skip_blanks(p, newlines)
        if p[0] != c',':
            return p if p[0] == c'}' else <Text>NULL


cdef inline void clear(Fields* event) noexcept nogil:
    event.op = ADD
    event.src.start = event.dst.start = event.more_dsts = NULL
    event.weight = 1
    event.ts = event.until = NAN
    event.has_id = event.follows = event.is_left_out = event.is_unfit = False


cdef inline Text finish(Text start, Text p, Fields* event, double record_time) noexcept nogil:
    """Checks an event whose closing brace is at ``p``."""
    if p == NULL or p - start >= MAX_LINE_BYTES:
        return NULL
    if event.is_left_out or event.is_unfit:
        return p + 1
    if event.src.start == NULL or event.op == MERGE_NODE:
        return NULL
    if not (isnan(event.until) or (event.op == ADD and event.ts < event.until < FUTURE_TIME)):
        return NULL
    if event.op == DELETE_NODE:
        event.dst = event.src
        event.more_dsts = NULL
    if event.op == DELETE_EDGE or event.op == DELETE_NODE:
        event.weight = 1
    if isnan(event.ts):
        event.ts = record_time
    if event.dst.start == NULL or event.ts < EARLIEST_TIME or event.ts >= FUTURE_TIME:
        return NULL
    if MIN_WEIGHT <= event.weight <= MAX_WEIGHT or (event.op == REWEIGHT and event.weight == 0):
        return p + 1
    return NULL


cdef list compile_tests(wanted, vector[Test]& tests):
    """Of a filter. Returns the texts that they point to."""
    cdef bytes word
    words = []
    for (name, sign, value), if_true, if_false in wanted.program():
        word = str(value).encode(errors="surrogatepass")
        kind = {str: TEXT, bool: FLAG, float: NUMBER, Decimal: NUMBER}.get(type(value), NOTHING)
        words.append(word)
        tests.push_back(Test(
            wanted.names.index(name), COMPARISONS.index(sign), kind,
            value if kind in (FLAG, NUMBER) else 0, PyBytes_AS_STRING(word), len(word), if_true, if_false,
        ))
    return words


@cython.final
cdef class EventReader:
    """Reads one object: in our own format, or in a shape that the mapper has learnt."""

    def __init__(self, mapper):
        cdef bytes word
        self.mapper, self.is_plain, self.last_shape = mapper, mapper.is_plain, -1
        mapping = mapper.mapping
        self.is_input, self.folds = mapping.input is not None, mapping.fold_ids
        self.src_prefix, self.dst_prefix = [prefix.encode() for prefix in mapping.prefixes]
        self.factor, self.first_number = mapping.factor, mapping.first_number
        for word, op in mapper.words.items():
            self.words.push_back(Key(PyBytes_AS_STRING(word), len(word), op, -1))
        if mapper.filter:
            self.tested.resize(len(mapper.filter.names))
            self.wanted_texts = compile_tests(mapper.filter, self.tests)
        self.learn()

    cdef int learn(self) except -1:
        cdef vector[Key] keys
        cdef bytes key
        for shape in self.mapper.shapes[self.shapes.size():]:
            keys.clear()
            for key, step, tested in shape:
                keys.push_back(Key(PyBytes_AS_STRING(key), len(key), step, tested))
            self.shapes.push_back(keys)
        return 0

    cdef Text read(self, Text start, Fields* event, bint newlines, double record_time) noexcept nogil:
        cdef Text p
        cdef Py_ssize_t number
        if start[0] != c'{':
            return NULL
        if self.last_shape >= 0:
            p = self.read_shape(self.last_shape, start, event, newlines)
            if p != NULL:
                return self.finish_shape(start, p, event, record_time)
        if self.is_plain:
            clear(event)
            p = finish(start, read_own(start, event, newlines), event, record_time)
            if p != NULL:
                self.last_shape = -1
                return p
        for number in range(<Py_ssize_t>self.shapes.size()):
            p = self.read_shape(number, start, event, newlines)
            if p != NULL:
                self.last_shape = number
                return self.finish_shape(start, p, event, record_time)
        return NULL

    cdef inline Text finish_shape(self, Text start, Text p, Fields* event, double record_time) noexcept nogil:
        if not self.is_input:
            return finish(start, p, event, record_time)
        event.is_unfit = event.src.start == NULL or (event.dst.start == NULL and event.op != DELETE_NODE)
        self.has_fitted |= not event.is_unfit
        p = finish(start, p, event, record_time)
        if event.weight and event.op != DELETE_EDGE and event.op != DELETE_NODE:
            event.weight = min(max(event.weight * self.factor, MIN_WEIGHT), MAX_WEIGHT)
        return p

    cdef Text read_shape(self, Py_ssize_t number, Text p, Fields* event, bint newlines) noexcept nogil:
        """An object with just these keys in this order, up to its closing brace."""
        cdef const Key* key = self.shapes[number].data()
        cdef Span found
        cdef int depth = 1, verdict
        cdef unsigned char expected = c'{'
        clear(event)
        self.tested.assign(self.tested.size(), <Text>NULL)
        while True:
            if key.meaning == LEAVE:
                if p[0] != c'}':
                    return NULL
                depth -= 1
                if depth == 0:
                    verdict = judged(self.tests.data(), self.tests.size(), self.tested.data())
                    event.is_left_out = not verdict
                    return <Text>NULL if verdict == UNSURE else p
                p += 1
            else:
                p = read_key(skip_blanks(p + 1, newlines), &found, newlines) if p[0] == expected else <Text>NULL
                if p == NULL or found.escaped or not spells(&found, key.text, key.length):
                    return NULL
                if key.meaning == ENTER:
                    depth += 1
                    expected = c'{'
                else:
                    if key.tested >= 0:
                        self.tested[key.tested] = p
                    p = self.read_value(p, key.meaning, event, MAX_NESTING - depth, newlines)
                    if p == NULL:
                        return NULL
                    expected = c','
            p = skip_blanks(p, newlines)
            key += 1

    cdef inline Text read_value(self, Text p, int step, Fields* event, int levels_left, bint newlines) noexcept nogil:
        if step == SKIP or p[0] == c'n':
            return skip_value(p, levels_left, newlines)
        if step == SRC:
            return self.read_node(p, &event.src, self.src_prefix.size())
        if step == DST:
            if p[0] == c'[' and levels_left:
                return self.read_list(p, event, newlines)
            return self.read_node(p, &event.dst, self.dst_prefix.size())
        if step == WEIGHT:
            return read_weight(p, &event.weight)
        if step == ID:
            return read_event_id(p, event)
        if step == FOLLOWS:
            event.follows = True
            return skip_word(p, b"true")
        if step == OP:
            return self.read_word(p, &event.op)
        return read_time(p, &event.until if step == UNTIL else &event.ts, MILLISECONDS_FROM, FINER_UNITS)

    cdef inline Text read_node(self, Text p, Span* name, Py_ssize_t prefix_bytes) noexcept nogil:
        cdef Text letter
        p = read_id(p, name)
        if p == NULL or name.stop - name.start + prefix_bytes > MAX_ID_BYTES:
            return NULL
        if self.folds:  # only unpadded ASCII is folded here
            if name.escaped or name.start[0] == c' ' or (name.stop - 1)[0] == c' ' or may_be_float(name):
                return NULL
            letter = name.start
            while letter < name.stop:
                if letter[0] >= 0x80:
                    return NULL
                letter += 1
        return p

    cdef Text read_list(self, Text p, Fields* event, bint newlines) noexcept nogil:
        cdef Span other
        cdef Py_ssize_t count = 1
        p = event.more_dsts = self.read_node(skip_blanks(p + 1, newlines), &event.dst, self.dst_prefix.size())
        while p != NULL and count <= MAX_EDGES_PER_EVENT:
            p = skip_blanks(p, newlines)
            if p[0] != c',':
                return p + 1 if p[0] == c']' else <Text>NULL
            p = self.read_node(skip_blanks(p + 1, newlines), &other, self.dst_prefix.size())
            count += 1
        return NULL

    cdef Text read_word(self, Text p, uint8_t* op) noexcept nogil:
        cdef Span found
        cdef size_t number
        p = read_string(p, &found)
        if p == NULL or found.escaped:
            return NULL
        for number in range(self.words.size()):
            if spells_in_any_case(&found, self.words[number].text, self.words[number].length):
                op[0] = self.words[number].meaning
                return p
        return NULL
