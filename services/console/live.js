// Keeps a copy of the plant from its event stream, and has it drawn.

import { drawFloor, drawVehicles, fit } from "./map.js";

const plant = new URLSearchParams(location.search).get("plant") ?? "default";
const root = `api/v1/plants/${encodeURIComponent(plant)}`;
const canvas = document.querySelector("canvas");
const floor = document.createElement("canvas");

let twin = {};
let layout = null;
let view = null;
let bodies = new Map();
let trouble = "Connecting";
let stale = true;

async function get(path) {
  const response = await fetch(root + path);
  if (!response.ok) throw new Error((await response.json()).detail);
  return response.json();
}

/** Runs `load` once more if it is asked for while it runs, and again if it fails. */
function loader(load) {
  let wanted = false;
  let busy = false;
  return async () => {
    wanted = true;
    if (busy) return;
    for (busy = true; wanted; stale = true) {
      wanted = false;
      await load().catch(() => {
        wanted = true;
        return new Promise((resume) => setTimeout(resume, 2000));
      });
    }
    busy = false;
  };
}

const loadLayout = loader(async () => {
  layout = await get("/layout");
  layout.nodeById = new Map(layout.nodes.map((node) => [node.id, node]));
  layout.edgeById = new Map(layout.edges.map((edge) => [edge.id, edge]));
  view = null;
});

const loadBodies = loader(async () => {
  const found = new Map();
  for (let cursor = ""; cursor !== null; ) {
    const page = await get(`/vehicles?limit=1000${cursor && `&cursor=${cursor}`}`);
    for (const vehicle of page.items) found.set(vehicle.id, vehicle.properties);
    cursor = page.next;
  }
  bodies = found;
});

function listen() {
  const events = new EventSource(`${root}/events`);
  const on = (name, handle) =>
    events.addEventListener(name, (event) => {
      handle(JSON.parse(event.data));
      stale = true;
    });
  on("snapshot", (lists) => {
    const byId = ([kind, list]) => [kind, new Map(list.map((each) => [each.id, each]))];
    twin = Object.fromEntries(Object.entries(lists).map(byId));
    trouble = null;
    loadLayout();
    loadBodies();
  });
  on("change", ({ kind, id, entity }) => {
    const ended = kind === "missions" && entity?.finished_at;
    if (entity && !ended) twin[kind].set(id, entity);
    else twin[kind].delete(id);
    if (kind === "layouts") loadLayout();
    if (["plants", "vehicles", "factsheets"].includes(kind)) loadBodies();
  });
  on("status", ({ live }) => (trouble = live ? null : "The twin is not available"));
  events.onerror = () => {
    [trouble, stale] = ["No connection; trying again", true];
    if (events.readyState === EventSource.CLOSED) setTimeout(listen, 2000);
  };
}

function summary() {
  const missions = [...twin.missions.values()].filter((each) => each.origin !== "dispatcher");
  const alarms = [...twin.alarms.values()].map((alarm) => alarm.text);
  return [`${twin.vehicles.size} vehicles`, `${missions.length} open missions`, ...alarms].join(" · ");
}

function frame() {
  requestAnimationFrame(frame);
  if (!stale) return;
  stale = false;
  document.querySelector("#status").textContent = trouble ?? (twin.plants ? summary() : "");
  if (!layout) return;
  document.querySelector("#name").textContent = twin.plants.get(plant)?.name ?? plant;
  if (!view) {
    floor.width = canvas.width = canvas.clientWidth * devicePixelRatio;
    floor.height = canvas.height = canvas.clientHeight * devicePixelRatio;
    view = fit(layout, canvas);
    drawFloor(floor.getContext("2d"), view, layout);
  }
  const pen = canvas.getContext("2d");
  pen.clearRect(0, 0, canvas.width, canvas.height);
  pen.drawImage(floor, 0, 0);
  drawVehicles(pen, view, layout, twin, bodies);
}

addEventListener("resize", () => ([view, stale] = [null, true]));
listen();
frame();
