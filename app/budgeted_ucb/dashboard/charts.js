// A small SVG chart. A series is { mark, tone, points }, and a point is [x, y] or, for the mark
// "bounds", [x, y, low, high]. A point whose y is null is left out. What is wild among
// `y.readings` does not set the scale: it is drawn as an arrow at its edge.
// A series of rings may have `titles`, one for each point.

import { shape } from "./dom.js";
import { figure } from "./format.js";
import { wildAmong } from "./readings.js";

const MARGIN = { top: 10, right: 16, bottom: 34, left: 52 };
const PIXELS_A_TICK = { x: 90, y: 40 };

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
  bounds: (points, { radius }) =>
    points.flatMap(([x, y, low, high]) => [
      ["bounds", `M${x},${low}V${high}m-3,0h6M${x - 3},${low}h6`],
      ["dot", circle(x, y, radius)],
    ]),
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

  const [left, right, floor] = [MARGIN.left, width - MARGIN.right, height - MARGIN.bottom];
  const xs = [...data.map((point) => point[0]), ...(x.include ?? [])];
  const ys = shown.flatMap((each) => each.points.flatMap((point) => point.slice(1)));
  const across = axis(xs, left, right, PIXELS_A_TICK.x, x.whole);
  const isWild = wildAmong(y.readings ?? [], y.usual);
  const up = axis([...ys.filter((value) => !isWild(value)), ...(y.include ?? [])], floor, MARGIN.top, PIXELS_A_TICK.y);
  for (const tick of up.ticks) {
    svg.append(shape("path", { class: "rule", d: `M${left},${up.place(tick)}H${right}` }));
    svg.append(text(left - 6, up.place(tick) + 4, "end", (y.format ?? figure)(tick)));
  }
  for (const tick of across.ticks) {
    svg.append(text(across.place(tick), floor + 15, "middle", (x.format ?? figure)(tick)));
  }
  svg.append(text((left + right) / 2, height - 3, "middle", x.name));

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
      .map(([at, ...values]) => [across.place(at), ...values.map(place)]);
    for (const [index, [kind, d]] of MARKS[mark](placed, frame).entries()) {
      const title = titles ? [shape("title", {}, titles[index])] : [];
      svg.append(shape("path", { class: `${kind} ${tone}`, d }, ...title));
    }
  }
}

function text(x, y, anchor, content) {
  return shape("text", { x, y, "text-anchor": anchor }, content);
}

function axis(values, from, to, pixelsATick, whole = false) {
  let [low, high] = [Math.min(...values), Math.max(...values)];
  const size = Math.abs(high);
  const padding = high - low > size * 1e-9 ? (high - low) * 0.03 : size / 20 || 1;
  [low, high] = [low - padding, high + padding];
  const rough = Math.max(((high - low) * pixelsATick) / Math.abs(to - from), whole ? 1 : 1e-300);
  const unit = 10 ** Math.floor(Math.log10(rough));
  const step = unit * [1, 2, 5, 10].find((factor) => unit * factor >= rough * 0.75);
  const first = Math.ceil(low / step);
  const length = Math.floor(high / step) - first + 1;
  return {
    ticks: Array.from({ length }, (_, index) => (first + index) * step),
    place: (value) => Math.round((from + ((value - low) / (high - low)) * (to - from)) * 10) / 10,
  };
}
