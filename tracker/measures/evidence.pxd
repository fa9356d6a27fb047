# Whether a group is more than chance would give: by how much it explains the graph better than the degrees alone do,
# over what it costs to say which nodes are meant. So the bar is 1, as a search of all sets finds that much in noise.
# docs/trust.md has the formula.

from libc.math cimport lgamma, log, rint, sqrt


cdef struct Amounts:  # of links, or of weight
    double inner  # between the members
    double ends  # at the members, where what is inner counts twice
    double whole  # in the graph that the group is judged in


cdef struct Scatter:  # sums over a graph
    double nodes
    double links
    double weight
    double squared_weights
    double squared_strengths


cdef inline double dispersion(Scatter graph) noexcept nogil:
    """The variance of a pair's weight, where no link is 0, over its mean: about what one independent link weighs."""
    if graph.links == 0:
        return 0
    cdef double pairs = graph.nodes * (graph.nodes - 1) / 2, explained = graph.squared_strengths / graph.weight
    cdef double about_the_mean = graph.squared_weights / graph.weight - graph.weight / pairs
    cdef double about_strengths = (graph.squared_weights - explained * explained / 8) / graph.weight
    # Strengths explain too much where a hub would need several links to one node, so the first sets a floor.
    return max(about_strengths, about_the_mean * max(1 - graph.links / pairs, 0.25))


cdef inline double deviance(double seen, double expected, bint is_weight) noexcept nogil:
    """The log-likelihood ratio of a count. Weight gets less for a large excess, which a few heavy links can make."""
    if seen <= 0 or expected <= 0:
        return max(expected, 0.0)
    if is_weight and seen > expected:
        return 2 * (sqrt(seen) - sqrt(expected)) * (sqrt(seen) - sqrt(expected))
    return seen * log(seen / expected) - seen + expected


cdef inline double gain(Amounts of, bint is_weight) noexcept nogil:
    """Over the three parts of the graph: inside the group, across its edge, and outside."""
    cdef double share = of.ends / (2 * of.whole)
    if not of.inner > of.whole * share * share:
        return 0
    return (
        deviance(of.inner, of.whole * share * share, is_weight)
        + deviance(of.ends - 2 * of.inner, 2 * of.whole * share * (1 - share), is_weight)
        + deviance(of.whole - of.ends + of.inner, of.whole * (1 - share) * (1 - share), is_weight)
    )


cdef inline double evidence(double size, double nodes, Amounts links, Amounts weight, double unit) noexcept nogil:
    """Of `size` among so many `nodes`, by its links or by its weight, in units of the graph's `dispersion`."""
    if size >= nodes or links.inner == 0:
        return 0
    cdef double cost = lgamma(nodes + 1) - lgamma(size + 1) - lgamma(nodes - size + 1) + log(nodes)
    cdef double by_weight = gain(weight, True) / unit if unit > 0 else 0
    return rint(1e6 * max(gain(links, False), by_weight) / cost) / 1e6  # so that the order of the sums does not show
