// DOC's queue of possible merges, best first.
//
// An offer's gain is reward - cost * volume, where the volume is that of its larger side, its owner. When the
// owner grows, all its offers fall, each at its own rate. Queueing them all again after each merge would cost a
// hub its degree squared, so the offers of a large owner wait in a kinetic tournament, and only its winner is
// in the queue.
#pragma once

#include <algorithm>
#include <cmath>
#include <unordered_map>
#include <vector>

struct Offer {
    double gain;
    int low, high;
    int border;  // below 0, the offer stands for the tournament of the owner ~border
    int stamp;

    bool operator<(const Offer& other) const {
        if (gain != other.gain) return gain < other.gain;
        return low != other.low ? low > other.low : high > other.high;
    }
};

// Four children a node: half the levels of std::priority_queue, and so half the waits for memory.
class Heap {
    std::vector<Offer> offers;

  public:
    bool empty() const { return offers.empty(); }
    const Offer& top() const { return offers[0]; }

    void push(const Offer& offer) {
        size_t at = offers.size();
        offers.push_back(offer);
        for (; at && offers[(at - 1) / 4] < offer; at = (at - 1) / 4) offers[at] = offers[(at - 1) / 4];
        offers[at] = offer;
    }

    void pop() {
        Offer last = offers.back();
        offers.pop_back();
        size_t at = 0, size = offers.size();
        while (4 * at + 1 < size) {
            size_t best = std::max_element(&offers[4 * at + 1], offers.data() + std::min(4 * at + 5, size)) - &offers[0];
            if (!(last < offers[best])) break;
            offers[at] = offers[best];
            at = best;
        }
        if (size) offers[at] = last;
    }
};

class Tournament {
    struct Entrant {
        Offer offer;
        double reward, other_volume;
    };
    struct Match {
        int winner = -1;
        double holds_until = INFINITY;  // the owner's volume at which a match in this subtree may turn
    };
    std::vector<Entrant> entrants;
    std::vector<Match> matches = std::vector<Match>(2);
    std::vector<int> free_seats;
    double volume = 0, resolution = 1;

    Offer standing(int seat) const {
        Offer offer = entrants[seat].offer;
        offer.gain = entrants[seat].reward - resolution * (volume * entrants[seat].other_volume);
        return offer;
    }

    void play(size_t at) {
        int winner = matches[2 * at].winner, loser = matches[2 * at + 1].winner;
        double until = std::min(matches[2 * at].holds_until, matches[2 * at + 1].holds_until);
        if (winner < 0 || (loser >= 0 && standing(winner) < standing(loser))) std::swap(winner, loser);
        if (loser >= 0 && entrants[loser].other_volume < entrants[winner].other_volume) {
            double lead = entrants[winner].reward - entrants[loser].reward;
            double closing = resolution * (entrants[winner].other_volume - entrants[loser].other_volume);
            until = std::min(until, lead / closing * (1 - 1e-12));
        }
        matches[at] = {winner, until};
    }

    void replay(size_t at) {
        if (matches[at].holds_until > volume || at >= entrants.size()) return;
        replay(2 * at);
        replay(2 * at + 1);
        play(at);
    }

    void seat(int place, int winner) {
        size_t at = entrants.size() + place;
        matches[at].winner = winner;
        while (at /= 2) play(at);
    }

    void widen() {
        size_t taken = entrants.size(), seats = std::max<size_t>(16, 2 * taken);
        entrants.resize(seats);
        matches.assign(2 * seats, Match());
        for (size_t place = 0; place < taken; place++) matches[seats + place].winner = place;
        for (size_t place = seats; place-- > taken;) free_seats.push_back(place);
        for (size_t at = seats; --at;) play(at);
    }

  public:
    int stamp = 0;

    void grow_to(double owner_volume, double at_resolution) {
        if (owner_volume == volume) return;
        volume = owner_volume, resolution = at_resolution;
        replay(1);
    }
    bool empty() const { return matches[1].winner < 0; }
    Offer best() const { return standing(matches[1].winner); }

    // Returns whether the new offer is the best.
    bool enter(const Offer& offer, double reward, double other_volume) {
        if (free_seats.empty()) widen();
        int place = free_seats.back();
        free_seats.pop_back();
        entrants[place] = {offer, reward, other_volume};
        seat(place, place);
        return matches[1].winner == place;
    }

    void remove_best() {
        free_seats.push_back(matches[1].winner);
        seat(free_seats.back(), -1);
    }
};

class Offers {
    std::vector<Offer> first;  // sorted once, which is much cheaper than passing them through the heap
    Heap later;
    std::unordered_map<int, Tournament> tournaments;
    const double* volumes = nullptr;
    double resolution = 1;

    void queue_winner(int owner, Tournament& tournament) {
        tournament.stamp++;
        if (tournament.empty()) return;
        Offer best = tournament.best();
        if (best.gain > 0) later.push({best.gain, best.low, best.high, ~owner, tournament.stamp});
    }

  public:
    void push(const Offer& offer) { volumes ? later.push(offer) : first.push_back(offer); }

    void open(const double* current_volumes, double at_resolution) {
        std::sort(first.begin(), first.end());
        volumes = current_volumes, resolution = at_resolution;
    }

    void push_owned(const Offer& offer, double reward, int owner) {
        Tournament& tournament = tournaments[owner];
        tournament.grow_to(volumes[owner], resolution);
        if (tournament.enter(offer, reward, volumes[offer.low + offer.high - owner])) queue_winner(owner, tournament);
    }

    void drop_owner(int owner) { tournaments.erase(owner); }

    int upcoming_border() const { return first.size() > 8 ? first[first.size() - 8].border : 0; }

    // The gain that it gives may be out of date, but is never too low. Returns false when none is left.
    bool pop(Offer* best) {
        while (!first.empty() || !later.empty()) {
            bool first_leads = later.empty() || (!first.empty() && later.top() < first.back());
            *best = first_leads ? first.back() : later.top();
            first_leads ? first.pop_back() : later.pop();
            if (best->border >= 0) return true;
            auto found = tournaments.find(~best->border);
            if (found == tournaments.end() || found->second.stamp != best->stamp) continue;
            Tournament& tournament = found->second;
            tournament.grow_to(volumes[found->first], resolution);
            bool still_best = !(tournament.best() < *best);
            *best = tournament.best();
            if (still_best) tournament.remove_best();
            queue_winner(found->first, tournament);
            if (still_best) return true;
        }
        return false;
    }
};
