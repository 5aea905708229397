// A small SVG chart. A series is { mark, tone, points }, and a point is [x, y].
// A point whose y is null is left out. What is wild among
// `y.readings` does not set the scale: it is drawn as an arrow at its edge.
// A series of rings may have `titles`, one for each point. A series that has a `limit`, which
// names it, sets the scale only where it is near the others.

import { axis } from "./axes.js";
import { shape } from "./dom.js";
import { figure } from "./format.js";
import { wildAmong } from "./readings.js";

const MARGIN = { top: 16, right: 16, bottom: 34, left: 52 };
const PIXELS_A_TICK = { x: 90, y: 40, words: 125 };
const [LETTER_WIDTH, TEXT_HEIGHT] = [6.5, 11];

const MARKS = {
  line: (points) => [["line", `M${points.join("L")}`]],
  ceiling(points, { floor, halfStep }) {
    const top = points.map(([x, y]) => `${x - halfStep},${y}H${x + halfStep}`).join("L");
    const under = `M${top}V${floor}H${points[0][0] - halfStep}Z`;
    return [["area", under], ["line", `M${top}`]];
  },
  across: ([[, y]], { left, right }) => [["line", `M${left},${y}H${right}`]],
  dot: (points, { radius }) => points.map(([x, y]) => ["dot", circle(x, y, radius)]),
  ring: (points, { radius }) => points.map(([x, y]) => ["ring", circle(x, y, radius + 1)]),
  cross: (points) => points.map(([x, y]) => ["cross", `M${x - 4},${y - 4}l8,8m0,-8l-8,8`]),
};

function circle(x, y, r) {
  return `M${x - r},${y}a${r},${r} 0 1 0 ${2 * r},0a${r},${r} 0 1 0 ${-2 * r},0`;
}

function arrow(x, y, value, tone) {
  const d = `M${x},${y}l4.5,${8 * Math.sign(value)}h-9Z`;
  return shape("path", { class: `wild ${tone}`, d }, shape("title", {}, `${figure(value)}, off the scale`));
}

export function draw(box, { label, x, y = {}, series, empty }) {
  const { clientWidth: width, clientHeight: height } = box;
  const svg = shape("svg", { viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": label });
  box.replaceChildren(svg);
  const shown = series
    .map((each) => ({ ...each, points: each.points.filter((point) => point[1] !== null) }))
    .filter((each) => each.points.length);
  const data = shown.filter((each) => each.mark !== "across").flatMap((each) => each.points);
  if (!data.length) return svg.append(text(width / 2, height / 2, "middle", empty));

  const isWild = wildAmong(y.readings ?? [], y.usual);
  const valuesOf = (some) => some.flatMap((each) => each.points.map((point) => point[1]));
  const limits = shown.filter((each) => each.limit);
  const ys = valuesOf(shown.filter((each) => !each.limit)).filter((value) => !isWild(value));
  const isNear = nearTo([...ys, ...(y.include ?? [])]);
  const [right, floor] = [width - MARGIN.right, height - MARGIN.bottom];
  const inScale = [...ys, ...(y.include ?? []), ...valuesOf(limits).filter(isNear)];
  const up = axis(inScale, floor, MARGIN.top, y.only ? 2 * TEXT_HEIGHT : PIXELS_A_TICK.y, y);
  const left = Math.max(MARGIN.left, ...up.ticks.map(([, name]) => (name.length + 1) * LETTER_WIDTH));
  const xs = [...data.map((point) => point[0]), ...(x.include ?? [])];
  const across = axis(xs, left, right, x.isWordy ? PIXELS_A_TICK.words : PIXELS_A_TICK.x, x);
  for (const [tick, name] of up.ticks) {
    svg.append(shape("path", { class: "rule", d: `M${left},${up.place(tick)}H${right}` }));
    svg.append(text(left - 6, up.place(tick) + 4, "end", name));
  }
  for (const [tick, name] of across.ticks) {
    const furthest = width - (name.length * LETTER_WIDTH) / 2;
    svg.append(text(Math.min(across.place(tick), furthest), floor + 15, "middle", name));
  }
  svg.append(text((left + right) / 2, height - 3, "middle", x.name));
  for (const each of limits) {
    const far = valuesOf([each]).filter((value) => !isNear(value));
    const ends = new Set([Math.min(...far), Math.max(...far)].map(figure));
    if (far.length) svg.append(text(right, TEXT_HEIGHT, "end", `${each.limit} off the scale: ${[...ends].join(" to ")}`));
    if (far.length === each.points.length) shown.splice(shown.indexOf(each), 1);
  }

  const step = (right - left) / new Set(xs).size;
  const frame = { left, right, floor, halfStep: step * 0.47, radius: Math.min(3.5, 1.3 + step / 5) };
  const place = (value) => Math.min(floor, Math.max(MARGIN.top, up.place(value)));
  for (const { mark, tone, points, titles } of shown) {
    const isArrow = ([, value]) => (mark === "dot" || mark === "cross") && isWild(value);
    for (const [at, value] of points.filter(isArrow)) {
      svg.append(arrow(across.place(at), place(value), value, tone));
    }
    const placed = points
      .filter((point) => !isArrow(point))
      .map(([at, value]) => [across.place(at), place(value)]);
    for (const [index, [kind, d]] of MARKS[mark](placed, frame).entries()) {
      const title = titles ? [shape("title", {}, titles[index])] : [];
      svg.append(shape("path", { class: `${kind} ${tone}`, d }, ...title));
    }
  }
}

function text(x, y, anchor, content) {
  return shape("text", { x, y, "text-anchor": anchor }, content);
}

function nearTo(values) {
  const [low, high] = [Math.min(...values), Math.max(...values)];
  const reach = Math.max(high - low, Math.abs(high) / 4);
  return (value) => !values.length || (value >= low - reach && value <= high + reach);
}
