// Gives each key of a layout its frequency and phase. They depend on the layout alone, and not on the
// display, so a calibration and its later use always agree.

/** The most keys that can flicker at once. */
const MAX_KEYS = 48;

// A few keys keep out of the alpha peak, 9 to 11.5 Hz, and under 15 Hz, where the risk of a seizure rises.
// Twice the lowest frequency is above the highest, so none is a harmonic of another.
const FEW_KEYS = 12;
const BELOW_ALPHA = [7.7, 8.6];
const ABOVE_ALPHA = [12.2, 14.6];
// More keys take the usual forty frequencies (Chen et al. 2015), which also span less than an octave.
const MANY = { lowest: 8, step: 0.2, steps: 39 };

const range = (count) => [...Array(count).keys()];
const spread = ([low, high], count) => range(count).map((i) => (count > 1 ? low + ((high - low) * i) / (count - 1) : high));

/** Returns that many frequencies in Hz, in rising order. */
function ladder(count) {
  const below = Math.round(count / 3);
  if (count <= FEW_KEYS) return [...spread(BELOW_ALPHA, below), ...spread(ABOVE_ALPHA, count - below)];
  const steps = MANY.steps / (count - 1);
  return range(count).map((i) => MANY.lowest + i * MANY.step * (Math.floor(steps) || steps));
}

/** Returns each item's place on the ladder, such that keys that touch, even at a corner, are far apart on it. */
function ranks(rows) {
  const places = rows.flatMap((row, y) => row.map((_, x) => ({ x, y })));
  const items = range(places.length);
  const touch = (a, b) => Math.abs(a.x - b.x) <= 1 && Math.abs(a.y - b.y) <= 1;
  const neighbours = items.flatMap((a) => range(a).filter((b) => touch(places[a], places[b])).map((b) => [a, b]));
  const closest = (order) => Math.min(...neighbours.map(([a, b]) => Math.abs(order[a] - order[b])));
  return items
    .map((i) => items.map((item) => (item * (i + 1)) % items.length))
    .filter((order) => new Set(order).size === items.length)
    .reduce((best, order) => (closest(order) > closest(best) ? order : best));
}

/** Returns why a layout cannot flicker, or null if it can. */
export function whyUnfit({ name, rows }) {
  const keys = rows.flat().length;
  if (keys < 2) return `The layout “${name}” has only one key. Choose a layout with two or more.`;
  if (keys <= MAX_KEYS) return null;
  return `The layout “${name}” has ${keys} keys, but at most ${MAX_KEYS} can flicker at frequencies that can be told apart. Choose a smaller layout.`;
}

/** Returns each item's `hertz`, and its `phase` in cycles. Adjacent frequencies are a quarter of a cycle apart. */
export function wavesFor({ rows }) {
  const hertz = ladder(rows.flat().length);
  return ranks(rows).map((rank) => ({ hertz: Number(hertz[rank].toFixed(2)), phase: (rank % 4) / 4 }));
}

/**
 * Returns waves for a model that can decode only the [hertz, phase] pairs in `known`. The layout keeps its own if they
 * are among those. Otherwise it borrows some that lie far apart, and if there are enough, outside the alpha peak.
 */
export function wavesWithin(layout, known) {
  const own = wavesFor(layout);
  const isKnown = ({ hertz, phase }) => known.some(([f, p]) => Math.abs(f - hertz) < 1e-3 && Math.abs(p - phase) < 1e-3);
  if (own.length > known.length || own.every(isKnown)) return own;
  const all = [...known].sort(([a], [b]) => a - b);
  const quiet = all.filter(([hertz]) => hertz <= BELOW_ALPHA[1] || (hertz >= ABOVE_ALPHA[0] && hertz <= ABOVE_ALPHA[1]));
  const pool = quiet.length >= own.length ? quiet : all;
  const borrowed = spread([0, pool.length - 1], own.length).map((place) => pool[Math.round(place)]);
  return ranks(layout.rows).map((rank) => ({ hertz: borrowed[rank][0], phase: borrowed[rank][1] }));
}
