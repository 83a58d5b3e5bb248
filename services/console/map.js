// Draws the first floor of a layout, and the vehicles on it, on a canvas.

const MARGIN_M = 1.5;
const GREY = "#888";
const STATION_COLOURS = { charger: "#d9a400", rest: GREY, pickup: "#2a9d6f", dropoff: "#2a9d6f" };
const VEHICLE_COLOURS = { empty: "#3478d4", loaded: "#e07b24", unavailable: "#d43434" };

const ringsOf = ({ type, coordinates }) => (type === "Polygon" ? coordinates : [coordinates]);

/** The scale in pixels per metre, and the way from metres to pixels. */
export function fit(layout, { width, height }) {
  const floor = layout.nodes[0].map_id;
  const here = (item) => item.map_id === floor;
  const points = [
    ...layout.nodes.filter(here).map((node) => [node.x, node.y]),
    ...layout.walls.filter(here).flatMap((wall) => ringsOf(wall.geometry).flat()),
  ];
  const [[left, right], [bottom, top]] = [0, 1].map((axis) =>
    [Math.min, Math.max].map((pick) => points.reduce((a, p) => pick(a, p[axis]), points[0][axis])),
  );
  const scale = Math.min(width / (right - left + 2 * MARGIN_M), height / (top - bottom + 2 * MARGIN_M));
  const at = (x, y) => [
    width / 2 + (x - (left + right) / 2) * scale,
    height / 2 - (y - (bottom + top) / 2) * scale,
  ];
  return { scale, at, here };
}

export function drawFloor(pen, view, layout) {
  pen.strokeStyle = pen.fillStyle = GREY;
  for (const [items, opacity] of [[layout.areas, 0.08], [layout.walls, 0.45]]) {
    pen.globalAlpha = opacity;
    for (const { geometry } of items.filter(view.here)) {
      trace(pen, view, ringsOf(geometry));
      if (geometry.type === "Polygon") pen.fill("evenodd");
      pen.stroke();
    }
  }
  pen.globalAlpha = 0.5;
  trace(pen, view, lanes(view, layout, layout.edges));
  pen.stroke();
  pen.globalAlpha = 1;
  const half = 0.2 * view.scale;
  for (const station of layout.stations) {
    const named = layout.stations.length <= 150 && !/rest|charger/.test(station.roles[0]);
    for (const node of station.nodes.map((id) => layout.nodeById.get(id)).filter(view.here)) {
      const [x, y] = view.at(node.x, node.y);
      pen.fillStyle = STATION_COLOURS[station.roles[0]] ?? GREY;
      pen.fillRect(x - half, y - half, 2 * half, 2 * half);
      if (named) label(pen, station.id, x, y + half + 11 * devicePixelRatio);
    }
  }
}

export function drawVehicles(pen, view, layout, twin, bodies) {
  for (const vehicle of twin.vehicles.values()) {
    const report = twin.telemetry.get(`${vehicle.manufacturer}/${vehicle.serial_number}`);
    const body = bodies.get(vehicle.id);
    if (!body || !report?.pose || !view.here(report.pose)) continue;
    const load = report.loads?.length ? "loaded" : "empty";
    const look = twin.availability.get(vehicle.id)?.available ? load : "unavailable";
    pen.strokeStyle = pen.fillStyle = VEHICLE_COLOURS[look];

    const base = (twin.routes.get(vehicle.id)?.base ?? []).map((id) => layout.edgeById.get(id));
    pen.lineWidth = 3 * devicePixelRatio;
    trace(pen, view, lanes(view, layout, base.filter(Boolean)));
    pen.stroke();

    const { x, y, theta } = report.pose;
    const [cos, sin] = [Math.cos(theta), Math.sin(theta)];
    trace(pen, view, [outline(body).map(([u, v]) => [x + u * cos - v * sin, y + u * sin + v * cos])]);
    pen.fill();
    if (twin.vehicles.size <= 50) label(pen, vehicle.id, ...view.at(x, y + body.width));
  }
}

function outline({ outline: corners, disc, length, width }) {
  if (corners) return corners;
  const [x, y] = [length / 2, width / 2];
  if (!disc) return [[x, y], [-x, y], [-x, -y], [x, -y]];
  const angles = Array.from({ length: 24 }, (_, i) => (i * Math.PI) / 12);
  return angles.map((angle) => [y * Math.cos(angle), y * Math.sin(angle)]);
}

function lanes(view, layout, edges) {
  return edges
    .map((edge) => [edge.start, edge.end].map((id) => layout.nodeById.get(id)))
    .filter((ends) => ends.every(view.here))
    .map((ends) => ends.map((node) => [node.x, node.y]));
}

function trace(pen, view, lines) {
  pen.beginPath();
  for (const line of lines) {
    line.forEach(([x, y], i) => (i ? pen.lineTo(...view.at(x, y)) : pen.moveTo(...view.at(x, y))));
  }
}

function label(pen, text, x, y) {
  pen.font = `${10 * devicePixelRatio}px system-ui, sans-serif`;
  pen.textAlign = "center";
  pen.fillText(text, x, y);
}
