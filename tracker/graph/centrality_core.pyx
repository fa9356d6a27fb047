"""Triangle counts, and Brandes's searches for shortest paths."""

from libc.stdint cimport int64_t
from libcpp.vector cimport vector

from tracker.prefetching cimport prefetch

from .sorted_rows cimport Rows, degree, rows_of

import numpy as np


cdef struct Step:  # a link that lies on a shortest path from the source
    int nearer
    int farther


cdef struct Flow:
    double paths  # from the source
    double onward  # the source's dependency on the node, for each of those paths


def triangles(graph):
    """For each node. Edges point to the end of higher degree, so that no hub's row is read for each neighbour."""
    cdef Rows rows = rows_of(graph)
    found = np.zeros(rows.count, np.int64)
    cdef int64_t[::1] counts = found
    cdef vector[int64_t] starts
    cdef vector[int] higher, marked_by
    cdef int node, other
    cdef int64_t at, beyond
    with nogil:
        marked_by.assign(rows.count, -1)
        starts.push_back(0)
        for node in range(rows.count):
            for at in range(rows.starts[node], rows.starts[node + 1]):
                other = rows.neighbours[at]
                if degree(&rows, other) > degree(&rows, node) - (other > node):
                    higher.push_back(other)
            starts.push_back(higher.size())
        for node in range(rows.count):
            for at in range(starts[node], starts[node + 1]):
                marked_by[higher[at]] = node
            for at in range(starts[node], starts[node + 1]):
                other = higher[at]
                for beyond in range(starts[other], starts[other + 1]):
                    if marked_by[higher[beyond]] == node:
                        counts[node] += 1
                        counts[other] += 1
                        counts[higher[beyond]] += 1
    return found


def shortest_paths(graph, const int64_t[::1] sources):
    """For each node, summed over the sources: their dependency on it, and their distance from it."""
    cdef Rows rows = rows_of(graph)
    dependency_sums, distance_sums = np.zeros(rows.count), np.zeros(rows.count)
    cdef double[::1] dependencies = dependency_sums, distances = distance_sums
    cdef vector[Flow] flows
    cdef int[::1] depth = np.full(rows.count, rows.count, np.int32), queue = np.zeros(rows.count + 1, np.int32)
    cdef vector[Step] steps
    cdef Step step
    cdef Py_ssize_t source
    cdef int head, tail, node, other, next_depth, seen
    cdef int64_t at, step_count
    flows.resize(rows.count)
    steps.resize(rows.starts[rows.count] // 2 + 1)
    with nogil:
        for source in range(sources.shape[0]):
            queue[0] = sources[source]
            depth[queue[0]], flows[queue[0]].paths = 0, 1
            head, tail, step_count = 0, 1, 0
            while head < tail:
                node = queue[head]
                head += 1
                if head + 8 < tail:
                    prefetch(&rows.starts[queue[head + 8]])
                    prefetch(&rows.neighbours[rows.starts[queue[head + 4]]])
                next_depth = depth[node] + 1
                # Without branches: whether a neighbour is new is too random to predict.
                for at in range(rows.starts[node], rows.starts[node + 1]):
                    other = rows.neighbours[at]
                    seen = depth[other]
                    queue[tail] = other
                    tail += seen > next_depth
                    depth[other] = min(seen, next_depth)
                    steps[step_count] = Step(node, other)
                    step_count += seen >= next_depth
            for at in range(step_count):
                flows[steps[at].farther].paths += flows[steps[at].nearer].paths
            for at in range(step_count - 1, -1, -1):
                step = steps[at]
                flows[step.nearer].onward += 1 / flows[step.farther].paths + flows[step.farther].onward
            flows[queue[0]].onward = 0
            for head in range(tail):
                node = queue[head] if tail < rows.count else head
                dependencies[node] += flows[node].paths * flows[node].onward
                distances[node] += depth[node]
                depth[node], flows[node] = rows.count, Flow(0, 0)
    return dependency_sums, distance_sums
