"""Triangle counts, and Brandes's searches for shortest paths."""

from libc.stdint cimport int64_t
from libcpp.vector cimport vector

from .sorted_rows cimport Rows, degree, rows_of

import numpy as np


cdef struct Step:  # a link that lies on a shortest path from the source
    int nearer
    int farther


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
    cdef double[::1] paths = np.zeros(rows.count), onward = np.zeros(rows.count)
    cdef int[::1] depth = np.full(rows.count, rows.count, np.int32), queue = np.zeros(rows.count + 1, np.int32)
    cdef vector[Step] steps
    cdef Step step
    cdef Py_ssize_t source
    cdef int head, tail, node, other, next_depth, seen
    cdef int64_t at, step_count
    steps.resize(rows.starts[rows.count] // 2 + 1)
    with nogil:
        for source in range(sources.shape[0]):
            queue[0] = sources[source]
            depth[queue[0]], paths[queue[0]] = 0, 1
            head, tail, step_count = 0, 1, 0
            while head < tail:
                node = queue[head]
                head += 1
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
                paths[steps[at].farther] += paths[steps[at].nearer]
            for at in range(step_count - 1, -1, -1):
                step = steps[at]
                onward[step.nearer] += 1 / paths[step.farther] + onward[step.farther]
            onward[queue[0]] = 0
            for head in range(tail):
                node = queue[head] if tail < rows.count else head
                dependencies[node] += paths[node] * onward[node]
                distances[node] += depth[node]
                depth[node], paths[node], onward[node] = rows.count, 0, 0
    return dependency_sums, distance_sums
