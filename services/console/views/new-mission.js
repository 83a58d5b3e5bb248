// Creating a mission by clicking stations, and what a station holds.

import { h } from "../lib/dom.js";
import { naturally, sentence } from "../lib/format.js";
import { refresh } from "../lib/refresh.js";
import { partsByPlace } from "../map/overlays.js";
import { call, freshId } from "../plant/api.js";
import { clock } from "../plant/clock.js";
import { may } from "../plant/session.js";
import { twin } from "../plant/twin.js";
import { go, here, open } from "../shell/address.js";
import {
  actions, button, facts, field, form, heading, hint, input, needs, segments, select,
} from "../shell/widgets.js";

/** @typedef {import("../shell/views.js").View} View */

const MOST_SUGGESTIONS = 500;
/** @type {Record<string, string>} */
const ROLE_WORDS = { dropoff: "drop-off", rest: "rest place" };

const blank = () => ({
  id: freshId("m"), kind: "transport", first: "", second: "", vehicle: "", priority: "0", minutes: "",
});
let draft = blank();

/** @type {View} */
export const newMission = {
  name: "new-mission",
  title: "New mission",
  section: "missions",
  pickable: ["station", "node"],

  marks: () => draft.kind === "transport"
    ? [{ kind: "station", id: draft.first, label: "Pickup" }, { kind: "station", id: draft.second, label: "Drop-off" }]
    : [{ kind: "station", id: draft.first, label: "Goal" }],

  pick(thing) {
    if (!thing) return;
    if (draft.kind === "transport" && draft.first && !draft.second) draft.second = thing.id;
    else Object.assign(draft, { first: thing.id, second: "" });
    refresh();
  },

  render() {
    const transport = draft.kind === "transport";
    const place = { list: "places", required: true, placeholder: "Click on the map" };
    const vehicles = [...twin.vehicles.keys()].sort(naturally);
    return [
      heading("New mission", { back: "missions" }),
      form(submit,
        segments("Kind", draft.kind, [["transport", "Transport"], ["goto", "Drive to"]], (kind) => (draft.kind = kind)),
        field(transport ? "Pickup" : "Goal", input(draft, "first", place)),
        transport && field("Drop-off", input(draft, "second", place)),
        placeList(),
        field("Vehicle", select(draft.vehicle, [["", "The dispatcher's choice"], ...vehicles], (id) => (draft.vehicle = id))),
        h("div.pair", null,
          field("Priority", input(draft, "priority", { type: "number", min: -1000, max: 1000 })),
          field("Due in (minutes)", input(draft, "minutes", { type: "number", min: 0, max: 1e6, step: "any" }))),
        actions(
          h("button.primary", needs("operator"), "Create mission"),
          button("Clear", () => (draft = blank())))),
    ];
  },
};

async function submit() {
  const { id, kind, first, second, vehicle, priority, minutes } = draft;
  await call("POST", "/missions", {
    id,
    ...(kind === "transport" ? { pickup: first, dropoff: second } : { goto: first }),
    priority: Number(priority),
    vehicle: vehicle || null,
    deadline: minutes ? new Date((clock.now() + 60 * Number(minutes)) * 1000).toISOString() : null,
  });
  draft = blank();
  go("missions", id);
}

/** @param {Partial<typeof draft>} values */
export function beginMission(values) {
  draft = { ...blank(), ...values };
  go("new-mission");
}

/** Suggestions for an input with `list: "places"`. */
export const placeList = () =>
  h("datalist", { id: "places" },
    twin.roadmap.layout.stations.slice(0, MOST_SUGGESTIONS).map(({ id }) => h("option", { value: id })));

/** A second station's click makes a transport of the two. @type {View} */
export const station = {
  name: "station",
  title: "Station",
  section: "map",
  pickable: ["station", "vehicle", "lane"],
  marks: (id) => [{ kind: "station", id, label: id }],

  pick(thing) {
    const [, first] = here();
    if (!thing) go("map");
    else if (thing.kind === "station" && thing.id !== first && startsTransports(first)) {
      beginMission({ first, second: thing.id });
    } else open(thing);
  },

  render(id) {
    const [found, works] = [twin.roadmap.stations.get(id), twin.workstations.get(id)];
    const [at] = twin.roadmap.nodesOf(id);
    if (!at) return [heading("Place", { back: "map" }), hint(`The layout has no place ${id}.`)];
    const types = (partsByPlace().get(id) ?? []).map((part) => part.type);
    const parts = [...new Set(types)].map((type) => `${types.filter((t) => t === type).length} × ${type}`);
    return [
      heading(found?.name ?? id, { back: "map" }),
      facts([
        ["Kind", sentence(found?.roles.map((role) => ROLE_WORDS[role] ?? role).join(", ") ?? "node")],
        ["Position", `${at.x.toFixed(2)} m, ${at.y.toFixed(2)} m`],
        ["Makes", works?.makes],
        ["Work", works && sentence(works.task.kind === "assemble" ? "assembling" : (works.reason ?? "idle"))],
        ["Parts", parts.join(", ")],
      ]),
      startsTransports(id) && h("p.callout.working", null, "Click a second station to send a load there."),
      actions(
        startsTransports(id) && button("Transport from here", () => beginMission({ first: id })),
        button("Send a vehicle here", () => beginMission({ kind: "goto", first: id }), needs("operator"))),
    ];
  },
};

/** @type {View} */
export const node = { ...station, name: "node" };

/** @param {string} id */
const startsTransports = (id) => may("operator") && !!twin.roadmap.stations.get(id)?.roles.includes("pickup");
