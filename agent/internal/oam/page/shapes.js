// Draws a warning's area with a scale and no map, as a cell site may reach no map server.

const WIDTH = 240;
const HEIGHT = 160;
const MARGIN = 22;
const KM_PER_DEGREE = 111.195;

function svg(tag, attributes, ...children) {
  const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children);
  return node;
}

const extent = (values) => [Math.min(...values), Math.max(...values)];
const middle = ([low, high]) => (low + high) / 2;

// flatten gives each shape in kilometres east and south. Each point is taken the short
// way round from the one before, so an area may cross the 180th meridian.
function flatten(shapes) {
  const latitude = middle(extent(shapes.flatMap((s) => s.points.map((p) => p.lat))));
  const east = KM_PER_DEGREE * Math.max(0.01, Math.cos((latitude * Math.PI) / 180));
  let lon = shapes[0].points[0].lon;
  return shapes.map((s) => ({
    kind: s.kind,
    radius: s.radius_km ?? 0,
    points: s.points.map((p) => {
      lon = p.lon + 360 * Math.round((lon - p.lon) / 360);
      return [lon * east, -p.lat * KM_PER_DEGREE];
    }),
  }));
}

// scaleBar is 1, 2 or 5 times a power of ten.
function scaleBar(pixelsPerKm) {
  const most = WIDTH / 3 / pixelsPerKm;
  const power = 10 ** Math.floor(Math.log10(most));
  const km = power * ([5, 2].find((n) => n * power <= most) ?? 1);
  const label = km < 1 ? `${Math.round(1000 * km)} m` : `${km} km`;
  return [
    svg("path", { d: `M8 ${HEIGHT - 12}v4h${km * pixelsPerKm}v-4` }),
    svg("text", { x: 13 + km * pixelsPerKm, y: HEIGHT - 7 }, label),
  ];
}

export function drawShapes(shapes) {
  const flat = flatten(shapes);
  const [xs, ys] = [0, 1].map((axis) => extent(flat.flatMap((s) => s.points.flatMap((p) => [p[axis] - s.radius, p[axis] + s.radius]))));
  const fit = (pixels, [low, high]) => (pixels - 2 * MARGIN) / Math.max(0.01, high - low);
  const scale = Math.min(fit(WIDTH, xs), fit(HEIGHT, ys));
  const place = ([x, y]) => [WIDTH / 2 + scale * (x - middle(xs)), HEIGHT / 2 + scale * (y - middle(ys))].map((n) => n.toFixed(1));
  const drawn = flat.map((s) => {
    const [cx, cy] = place(s.points[0]);
    if (s.kind === "circle") return svg("circle", { cx, cy, r: Math.max(1.5, scale * s.radius).toFixed(1) });
    return svg("polygon", { points: s.points.map(place).join(" ") });
  });
  const north = svg("text", { x: WIDTH - 8, y: 15, "text-anchor": "end" }, "N ↑");
  return svg("svg", { viewBox: `0 0 ${WIDTH} ${HEIGHT}`, role: "img", "aria-label": "The warning's area" }, ...drawn, ...scaleBar(scale), north);
}

export function describeShape(s) {
  const at = `${s.points[0].lat.toFixed(4)}, ${s.points[0].lon.toFixed(4)}`;
  return s.kind === "circle" ? `Circle of ${+(s.radius_km ?? 0).toFixed(2)} km around ${at}` : `Polygon of ${s.points.length} points from ${at}`;
}
