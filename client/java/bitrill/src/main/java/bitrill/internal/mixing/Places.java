package bitrill.internal.mixing;

import static bitrill.internal.mixing.Arithmetic.combine;
import static bitrill.internal.mixing.Arithmetic.hash;
import static bitrill.internal.mixing.Arithmetic.pick;

/**
 * Remembers where words start, to find the same word in the last message or earlier in this one.
 */
final class Places {
    // A place is four ints of the table.
    private static final int SHAPE = 0;
    private static final int POSITION = 1;
    private static final int SOURCE = 2; // the source place's index, times 256, plus the skip
    private static final int TRUST = 3;

    // A sighting is two ints. The second is its place's index, times 256, plus its length.
    private static final int SIGHTINGS = 512;

    int above;
    int echo;
    int echoTrust;

    private final History history;
    private final int[] places;
    private final int[] sightings = new int[2 * SIGHTINGS];
    private final Changes placeChanges;
    private final Changes sightingChanges;
    private final Index prefixes;
    private int current; // an index into the table
    private int lineStart;
    private boolean wordIsNews;

    Places(History history, int placeCount, int prefixCount, boolean tracked) {
        this.history = history;
        places = new int[4 * placeCount];
        placeChanges = new Changes(places.length, tracked);
        sightingChanges = new Changes(sightings.length, tracked);
        prefixes = new Index(prefixCount, tracked);
    }

    void followWord(int word) {
        int candidate = prefixes.exchange(word, history.position);
        wordIsNews = true;
        int last = history.lastByte();
        if (history.back(echo + 1) != last && history.at(candidate - 1) == last) {
            echo = history.position - candidate;
            echoTrust = 0;
        }
    }

    void enter(int shape) {
        int position = history.position;
        if (wordIsNews) {
            traceSource();
            wordIsNews = false;
        }
        if (shape == 0) {
            lineStart = position;
        }
        int place = 4 * pick(combine(shape, 1), places.length >> 2);
        if (places[place + SHAPE] == shape) {
            above = position - places[place + POSITION];
        } else {
            places[place + SHAPE] = shape;
            places[place + TRUST] = 0;
        }
        echoTrust = places[place + TRUST];
        if (echoTrust != 0) {
            int source = places[place + SOURCE];
            echo = position - places[(source >> 8) + POSITION] - (source & 0xFF);
        }
        places[place + POSITION] = position;
        placeChanges.note(place);
        current = place;
    }

    /** Finds out whether the word that has just ended is a copy of an earlier one in its line. */
    private void traceSource() {
        int start = places[current + POSITION];
        int length = history.position - 1 - start;
        if (length < 2 || length > 255) {
            return;
        }
        int seen = 2 * pick(hash(history.latest >>> 8, Math.min(length, 5)), SIGHTINGS);
        int trust = places[current + TRUST];
        boolean isEarlier =
                Integer.compareUnsigned(sightings[seen] - lineStart, start - lineStart) < 0;
        if (!isEarlier || (sightings[seen + 1] & 0xFF) < length) {
            sightings[seen] = start;
            sightings[seen + 1] = current << 8 | length;
            sightingChanges.note(seen);
            places[current + TRUST] = Math.max(trust - 1, 0);
        } else {
            int source = sightings[seen + 1] - length;
            places[current + TRUST] =
                    places[current + SOURCE] == source ? Math.min(trust + 1, 3) : 1;
            places[current + SOURCE] = source;
        }
        placeChanges.note(current);
    }

    void restore(Places other) {
        above = other.above;
        echo = other.echo;
        echoTrust = other.echoTrust;
        current = other.current;
        lineStart = other.lineStart;
        wordIsNews = other.wordIsNews;
        placeChanges.restore(other.places, places);
        sightingChanges.restore(other.sightings, sightings);
        prefixes.restore(other.prefixes);
    }
}
