# Every constant that decides a result, with its source and what it buys. They are C literals, so they cost nothing.
#
# The AMSC paper has none. "Tuned" means chosen by measurement, on the planted shapes at seeds 1 to 3, the LFR graphs,
# Greene's sets and the real graphs that docs/benchmarks.md does not mark. "Without" is the score with that one rule
# off; "real" is the mean of the 14 graphs of people, 0.60, which chance moves by 0.01. A "bound" is there to limit
# work or memory. The halves and quarters that define a change are in docs/changes.md.

cdef extern from *:
    # THE OBJECTIVE

    # A group is fully tight once its members' inner links, beyond those of a ring, reach one in so many of its members.
    # Tuned. Without: small groups are swallowed, and most LFR graphs lose 0.5 or more.
    const double KNIT_FACTOR "3.5"
    const int RING_LINKS "2"
    # A step must gain more than rounding could account for, or two of them could undo each other for ever.
    const double ROUNDING_SHARE "1e-9"
    # A part stays for this share of the pull that it took to join. Tuned. Without: twice the moves on Enron core.
    const double STAYING_SHARE "0.6"
    # Luck is this ÷ the root of the degree. The form is Reichardt and Bornholdt's (2006), and the factor tuned.
    # Without: one of two sparse groups is cut up (0.98 to 0.57), and real falls to 0.58.
    const double SPARSE_LUCK "0.5"
    # A small graph is judged as if it had so many more edges elsewhere. Tuned. Without: real falls to 0.56.
    const double LUCKY_EDGES "350.0"
    # Below this many edges that fades again. Tuned. Without: a graph of 20 edges is one community.
    const double FEW_EDGES "120.0"
    # A change of up to this share of an edge's weight is a tremor: a little over the hundredth that the manual
    # promises. Without: one trembling graph in six never comes to rest.
    const double TREMOR "0.011"

    # WHEN THE STEPS ARE TAKEN

    # A node settles once this share of its strength has changed, or as much as its home's pull if that is less.
    # Tuned for speed. Without the second part: faint groups among all pairs fall from 1.00 to as little as 0.4.
    const double SETTLE_SHARE "(1.0 / 12)"
    # A community is released once this share of its volume has changed. Tuned. At a half, sparse shapes lose 0.05.
    const double RELEASE_SHARE "0.25"
    # It is released sooner, by the square, if under this share of its weight is inside beyond chance.
    # Tuned. Without: faint groups among all pairs stay one community.
    const double FIRM_SHARE "0.6"
    # It waits twice as long if a release left this share of it together, and that is so many members.
    # Tuned for speed. Without: timelines take a tenth longer. For all sizes, Greene's splits come late.
    const double CONFIRMED_SHARE "0.95"
    const int CONFIRMED_MEMBERS "128"
    # A merge wears by so many times the volume that joined. Tuned. Without: large sparse shapes lose 0.05.
    const double MERGE_WEAR "4.0"
    # Not so where members have under so many links each, and in full from one more. Little but a tree, it has no
    # better cut to find. Tuned for speed. Without: a graph of mean degree 4 takes an eighth longer.
    const double THIN_LINKS "3.0"
    # Releases that cause releases, within one event. A bound. With one: the pieces of a group stay apart (0.60).
    const int RELEASE_ROUNDS "3"
    # Each edge that the graph gains or loses pays for so many links of the patrol, which lets a small community off
    # for so many rounds. Bounds. Without: groups that arrive one after another, unlinked, fall from 1.00 to 0.87. At a
    # quarter of the pace, the first of two large groups stays cut in one run of five.
    const double PATROL_LINKS_PER_EDGE "16.0"
    const int PATROL_ROUNDS "5"
    # After a change of settings every community is released this often, as a release merges only one step. A bound.
    const int REGROUPINGS "4"
    # Releases that cause releases, after a batch that was applied at once. A bound.
    const int BATCH_ROUNDS "8"
    # The optimiser's passes over a graph that was loaded at once, as in Leiden's usual two.
    const int FIRST_PASSES "2"

    # BOUNDARY NODES. Tuned. Without them, sparse groups that arrive row by row fall from 0.97 to 0.79.

    # A node with under this share of its weight at home is one, unless it has so many times the mean degree.
    const double BOUNDARY_SHARE "0.6"
    const double BOUNDARY_DEGREES "1.5"
    # They are grouped once so many new ones, the fewest that make a triangle, have this share of the links of a home
    # like theirs.
    const int BOUNDARY_ARRIVALS "3"
    const double BOUNDARY_DUE_SHARE "0.25"
    # Each takes part so often. With one round, nearly all the gain is lost.
    const int BOUNDARY_ROUNDS "3"

    # SHARED MEMBERS. Tuned on the LFR graphs; the figures are where half of the nodes are in two groups (0.96).

    # In a community of up to so many links, a node is also held by outsiders with this share of their links in it.
    # Without: 0.92.
    const int SMALL_HOME_LINKS "256"
    const double GUEST_SHARE "0.1"
    # A hidden group is sought around a node with under this share of its weight at home. Without: 0.90.
    const double SCATTERED_SHARE "0.5"
    # Its degree is at most this, and a neighbour is close if it shares one in so many of its neighbours with it.
    const int HIDDEN_MAX_DEGREE "64"
    const int CLOSE_PART "8"
    # The close ones hold this share of the node's weight, and have so many homes.
    const double HIDDEN_GROUP_SHARE "0.6"
    const int HIDDEN_MIN_HOMES "5"
    # They found the group if it has this share of their homes' pull, as a shared member is pulled about equally.
    const double FOUNDING_PULL "0.6"
    # Memberships are found in so many passes. Those before the last collect evidence, at this share of the pull.
    const int OVERLAP_PASSES "3"
    const double EVIDENCE_SHARE "0.5"
    # A node of higher degree counts for others by its home alone, and no node has more communities. Bounds.
    const int OVERLAP_HUB_DEGREE "64"
    const int MAX_HOSTS "32"

    # BOUNDS THAT KEEP A HUB FROM COSTING ITS DEGREE AT EACH EVENT

    # Beyond the free links, each changed link pays for so many links of a settling or a release.
    # With 24, a small group whose edges come last among all pairs is still hidden in one run of three.
    const int FREE_LINKS "128"
    const int LINKS_PER_CHANGE "64"
    # The same for refreshing a node's stable links. Up to degree 5, no node is behind.
    const int REFRESH_FREE_LINKS "4"
    const int REFRESH_LINKS_PER_CHANGE "1"
    # An edge's triangles are not counted if both ends pass the first limit, or their common neighbours the second.
    const int MAX_COUNTED_DEGREE "12"
    const int MAX_COUNTED_COMMON "8"
    # A basic community with more links is not offered. Its nodes settle one by one.
    const int MAX_OFFERED_LINKS "256"
    # The optimiser's loops end by themselves. These keep its work linear in the size of the graph.
    const int MAX_SWEEPS "6"
    const int MAX_LAYERS "16"

    # THE CEILING OF WEIGHTS. Chosen, not tuned. It keeps one absurd weight from setting chance for the whole graph.

    # It lies this many octaves above the heaviest edge outside the top one in so many.
    const int CEILING_OCTAVES "8"
    const int CEILING_TOP_PART "16"
    # It is set anew once one in so many edges, and in so many slots, has changed. Bounds.
    const int EDGES_PER_CHANGE "16"
    const int SLOTS_PER_CHANGE "1024"

    # LEVELS. Tuned on the real graphs, and on three planted scales whose circles score 0.96.

    # A unit leaves its group only for a gain of this share of its volume, so that near ties do not flap.
    const double INERTIA "0.02"
    # A smaller community is one circle: no cut of it could beat luck.
    const int SMALLEST_DIVIDED "6"
    # Where no cut beats luck, groups still stay apart if they share under this much of what chance would give. It frees
    # a dense ring from the trees that hang on it. Tuned on rings planted in Facebook wall.
    const double CLEAR_CUT "0.45"
    # Once divided, a community stays so down to this share of what that took. Without: 0.93.
    const double CIRCLES_STAYING_SHARE "0.85"
    # Unless their modularity is this many times that of luck, circles are also sought afresh, in a community of up
    # to so many members, and replaced if that is better by so much. Without: early circles stick, 0.88.
    const double BEYOND_DOUBT "1.5"
    const int LARGEST_RESTARTED "512"
    const double WORTH_A_NEW_START "0.005"
    # A node settles, a community is regrouped, and a region is, once these shares of their links have changed. Bounds.
    const double LEVEL_SETTLE_SHARE "0.5"
    const double LEVEL_WORN_SHARE "0.5"
    const double REGION_WORN_SHARE "0.5"
    # A link of a node that changes its home counts this much, so that the levels follow merges where all else is quiet.
    const double MOVE_WEAR "0.25"
    # A watched community starts out this worn. Without: 0.88. It is watched if its cut has this share of what it
    # takes, with so many inner links a member and under so many in all; the last two only save time.
    const double HEAD_START "0.42"
    const double PROMISING "0.9"
    const int WATCHED_LINKS "5"
    const int LARGE_FROM_LINKS "4096"
    # In a graph of fewer edges all are watched. Without: the best level on real graphs loses 0.015.
    const int SMALL_GRAPH_EDGES "2000"
    # Rounds in which nodes that were stranded settle, and regroupings of levels that are built anew. Bounds.
    const int SETTLING_ROUNDS "3"
    const int FIRST_REGROUPINGS "4"
    # A node of higher degree is not looked over for being a leaf of its community. A bound.
    const int LEAF_DEGREE "8"
    # Communities make a region if they are tied so many times as closely as the average pair.
    const double REGION_MARGIN "1.25"
    # Where communities hardly touch, a stray edge or two must not make one region of large ones.
    const double LEAST_RESOLUTION "0.01"
    # Staying together takes less pull than joining did, so that a region does not flap.
    const double REGION_STAYING_SHARE "0.9"

    # CHANGES. Tuned on Greene's sets and on generated societies.

    # A change is reported once it has stood for a share of the window, or without a window while a share of the
    # edges changed, and at most so many. In a graph of so few edges every event counts, so it is reported at once.
    const int WAITS_PER_WINDOW "10"
    const int WAITS_PER_GRAPH "50"
    const int LONGEST_WAIT "20000"
    const int SMALL_GRAPH "200"
    # A community is examined once one in so many members has come or gone. A bound.
    const int EXAMINED_EVERY "16"
    # A change that keeps changing is reported as it stands after so many more waits.
    const int MAX_RENEWALS "12"
    # A new group up to this size is looked over for being nearly a clique, which needs no waiting.
    const int LARGEST_CLIQUE "64"
    # A new group has settled once its links change by no more than one in so many during a wait.
    const int SETTLED_PART "10"
    # With this many links a member it is enough that its size has.
    const int DENSE_LINKS "8"
    # A small new group with this share of its weight outside is most likely a passing fragment.
    const double FRAGMENT_OUTSIDE "0.5"
    # Members who left are remembered for this many waits, so that a slow merge is seen whole.
    const int REMEMBERED_WAITS "16"
    # Members left with a smaller share of the links that they had are fading, not merging or splitting off.
    const double MERGING_LINKS "0.6"
    const double SPLITTING_LINKS "(1.0 / 3)"
    # The lists of an id's members move on this often, so the settled one is 3 to 6 waits old. Less would miss a group
    # that is replaced within a window, and more would end one that renews a third of itself twice a window.
    const int WAITS_PER_SHIFT "3"
    # Strangers who take a community over first swell it, while its members are still fading from the window.
    const int WAITS_AFTER_GROWTH "15"
    # A group this young is still gathering its members.
    const int WAITS_OF_YOUTH "10"
    # Past this many for each present member, those who left are forgotten. A bound.
    const int REMEMBERED_PER_MEMBER "16"
    # A group of so many is listed anew only once one in so many has merged in or split off. A bound.
    const int LARGE_ROSTER "256"
    const int RELISTED_EVERY "8"
    # So many members of dead groups are remembered, and more for each node that the graph has had room for. A bound.
    const int DORMANT_MEMBERS "4096"
    const int DORMANT_PER_NODE "2"

    # NOTABLE CHANGES. Tuned so that Greene's are, and those of Facebook wall and email-Eu-core, shuffled, are not.

    # A share of all weight has changed if it differs by this factor, and by this many standard errors. More for a
    # rise: new nodes are counted because they joined, which chance alone sometimes brings about.
    const double ACTIVITY_FACTOR "1.25"
    const double FALLEN_ERRORS "3.0"
    const double RISEN_ERRORS "4.5"
    # With fewer links a member than these, in all or inside, where a group's weight goes is mostly luck.
    const double EVIDENT_LINKS "8.0"
    const double INSIDE_LINKS "4.0"
    # A new group sends outside less than this share of what chance would.
    const double MAX_OUTSIDE "0.45"
    # By how much that share has risen before an end, and fallen while a birth or a split waited.
    # Without the first or the last: half of Greene's merges and splits are not notable.
    const double DISPERSED "0.13"
    const double GATHERED "0.1"
    const double PARTED "0.02"
    # Samples: of a large set's nodes, of a hub's links, and of the whole graph's nodes. Bounds.
    const int MAX_READ_NODES "128"
    const int MAX_READ_LINKS "128"
    const int SAMPLED_NODES "1024"

    # THE GUARD OF THE CLOCK. Chosen on generated streams that are late, shuffled, quiet or hold strays.

    # A time may be this share of the window ahead, and move the clock alone. So much can a stray expire early.
    const double STEP_SHARE "0.25"
    # So many of the last 16 times make a leap. One fewer is the longest run of strays that is caught at first.
    const int LEAP_VOTES "10"
    # After so many late events in a row the stream is in no one place, and a step needs no second event.
    # Without: the clock of a shuffled snapshot stops short of its newest rows.
    const int LATE_RUN "4"
    # A leap needs twice the lead that strays have had, up to this. A bound on how far the clock trails.
    # Without the lead: where a fifth of the times are wrong, ten of 16 are once in 4,000 events.
    const int LONGEST_FALSE_LEAD "50"
    # Events that wait far ahead of the clock. A bound: about 300 MB.
    const int MOST_SET_ASIDE "1000000"

    # REPEATS. Bounds: an id is kept for the window, but among at least and at most so many.
    const int FEWEST_IDS "100000"
    const int MOST_IDS "5000000"

    # PROFILES AND ALERTS

    # Growth is counted from the start of the period before this one. A period is a quarter of the window, or a day.
    const double GROWTH_PERIODS "4.0"
    const double GROWTH_SECONDS "86400.0"
    # So many dead ids of a level are remembered for cursors, or one for each node that there has been room for.
    const int FEWEST_DEAD_IDS "1000"
    # Groups that share their members are one alert, unless one is over so many times as large as the other.
    # Without: a ring inside a large community that has fired is never told of.
    const int LIKE_SIZE_FACTOR "8"
    # An alert lists up to so many members. A bound.
    const int LISTED_IN_AN_ALERT "1000"
