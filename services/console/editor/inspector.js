// The values of the selected node, lane, station, wall or area.

import { h } from "../lib/dom.js";
import { sentence } from "../lib/format.js";
import { actions, button, entry, field, group, hint, tick } from "../shell/widgets.js";
import { draft } from "./draft.js";
import * as edits from "./edits.js";
import { deleteSelection } from "./tools.js";

const ROLES = [["pickup", "Pickup"], ["dropoff", "Drop-off"], ["rest", "Rest place"], ["charger", "Charger"]];
const NUMERIC = { type: "number", step: "any" };

export function inspector() {
  const { selection, roadmap } = draft;
  if (!selection) return false;
  const { kind, id } = selection;
  const [node, station] = [roadmap.nodes.get(id), roadmap.stations.get(id)];
  const [way, area] = [roadmap.ways.get(id), roadmap.areas.get(id)];
  return h("div.inspector", { key: `${kind}/${id}` }, group(sentence(kind),
    kind === "node" && node && nodeFields(node),
    kind === "station" && station && stationFields(station),
    kind === "lane" && way && laneFields(way.edge),
    kind === "area" && area && areaFields(area),
    ["wall", "area"].includes(kind) && hint("With the tool Select, drag it or its corners."),
    actions(button("Delete", deleteSelection))));
}

/** @param {string} id @param {(name: string) => Layout} renamed */
const nameField = (id, renamed) =>
  field("Name", entry(id, (text) => {
    const name = text.trim();
    draft.change(renamed(name));
    if (draft.selection?.id === id) draft.selection = { ...draft.selection, id: name };
  }, { maxlength: 200 }));

/** @param {number | null | undefined} limit @param {(limit: number | null) => Layout} limited */
const speedField = (limit, limited) =>
  field("Speed limit (m/s)", entry(limit ?? "", (text) => {
    if (text && !(Number(text) > 0)) throw new Error("a speed limit must be above zero");
    draft.change(limited(text ? Number(text) : null));
  }, { ...NUMERIC, placeholder: "None" }));

/** @param {LayoutNode} node */
const nodeFields = ({ id, x, y }) => [
  nameField(id, (name) => edits.withNodeRenamed(draft.layout, id, name)),
  h("div.pair", null,
    field("x (m)", entry(x, (text) => draft.change(edits.withNodeAt(draft.layout, id, [Number(text), y])), NUMERIC)),
    field("y (m)", entry(y, (text) => draft.change(edits.withNodeAt(draft.layout, id, [x, Number(text)])), NUMERIC))),
];

/** @param {Station} station */
function stationFields({ id, roles }) {
  /** @param {Partial<Station>} values */
  const changed = (values) => edits.withValues(draft.layout, "stations", id, values);
  return [
    nameField(id, (name) => changed({ id: name })),
    h("div.legend", null, ROLES.map(([role, label]) => tick(label, roles.includes(role), (on) =>
      draft.change(changed({ roles: on ? [...roles, role] : roles.filter((each) => each !== role) }))))),
  ];
}

/** @param {Edge} edge */
function laneFields(edge) {
  const { layout, roadmap } = draft;
  const both = roadmap.laneOf(edge.id);
  /** @param {number | null} max_speed */
  const limited = (max_speed) => both.reduce((all, id) => edits.withValues(all, "edges", id, { max_speed }), layout);
  return [
    hint(roadmap.laneName(edge.id)),
    speedField(edge.max_speed, limited),
    actions(
      tick("Two-way", both.length > 1, (on) =>
        draft.change(on ? edits.withWayBack(layout, edge) : edits.without(layout, "lane", both.slice(1)))),
      both.length === 1 && button("Reverse", () => draft.change(edits.withValues(layout, "edges", edge.id, edits.reversed(edge))))),
  ];
}

/** @param {Area} area */
function areaFields({ id, exclusive, max_speed }) {
  /** @param {Partial<Area>} values */
  const changed = (values) => edits.withValues(draft.layout, "areas", id, values);
  return [
    nameField(id, (name) => changed({ id: name })),
    speedField(max_speed, (limit) => changed({ max_speed: limit })),
    tick("One vehicle at a time", !!exclusive, (on) => draft.change(changed({ exclusive: on }))),
  ];
}
