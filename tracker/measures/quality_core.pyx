"""The weight inside each community of a cover, in one pass over the edges, and the evidence that follows."""

from libc.stdint cimport int64_t
from libcpp.vector cimport vector

from .evidence cimport Amounts, Scatter, dispersion, evidence

import numpy as np


def inner_weights(graph, cover, const double[::1] share):
    """For each community, Σ w(x,y) over its ordered pairs: plain, and times share(x) · share(y); and its links."""
    cdef const int64_t[::1] indptr = graph.indptr, starts = cover.indptr
    cdef const int[::1] neighbours = graph.neighbours, members = cover.members
    cdef const double[::1] weights = graph.weights
    cdef const int64_t[::1] counts = cover.membership_counts
    cdef int64_t[::1] ends = np.cumsum(cover.membership_counts) - cover.membership_counts
    plain_array, shared_array, link_array = np.zeros((3, len(cover)))
    cdef double[::1] plain = plain_array, shared = shared_array, links = link_array
    cdef vector[int] rows, marked_by
    cdef int row, node, other
    cdef int64_t at, place
    rows.resize(members.shape[0])
    marked_by.assign(plain.shape[0], -1)
    with nogil:
        for row in range(plain.shape[0]):
            for at in range(starts[row], starts[row + 1]):
                rows[ends[members[at]]] = row
                ends[members[at]] += 1
        for node in range(counts.shape[0]):
            for place in range(ends[node] - counts[node], ends[node]):
                marked_by[rows[place]] = node
            for at in range(indptr[node], indptr[node + 1]):
                other = neighbours[at]
                # Each edge once, reading the shorter of its ends' lists.
                if counts[other] < counts[node] or (counts[other] == counts[node] and other < node):
                    for place in range(ends[other] - counts[other], ends[other]):
                        if marked_by[rows[place]] == node:
                            links[rows[place]] += 1
                            plain[rows[place]] += 2 * weights[at]
                            shared[rows[place]] += 2 * weights[at] * share[node] * share[other]
    return plain_array, shared_array, link_array


def evidences(graph, cover):
    """Of each set, judged in the whole graph."""
    inside, _, links = inner_weights(graph, cover, np.ones(graph.node_count))
    ends, volumes = cover.summed(graph.degrees.astype(float)), cover.summed(graph.strengths)
    cdef const double[:, ::1] sums = np.column_stack([cover.sizes, links, ends, inside / 2, volumes])
    cdef Scatter whole = Scatter(
        np.count_nonzero(graph.degrees), graph.edge_count, graph.strengths.sum() / 2,
        np.square(graph.weights).sum() / 2, np.square(graph.strengths).sum(),
    )
    found = np.empty(len(cover))
    cdef double[::1] values = found
    cdef Py_ssize_t row
    with nogil:
        for row in range(sums.shape[0]):
            values[row] = evidence(
                sums[row, 0], whole.nodes, Amounts(sums[row, 1], sums[row, 2], whole.links),
                Amounts(sums[row, 3], sums[row, 4], whole.weight), dispersion(whole),
            )
    return found
