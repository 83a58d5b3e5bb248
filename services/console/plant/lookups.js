// What several views need and the event stream does not carry.

import { Polled } from "../lib/refresh.js";
import { get } from "./api.js";

/** @type {Polled<Choices>} */
export const choices = new Polled(60_000, () => get("/choices"));

/** @type {Polled<string[]>} */
export const vehicleTypes = new Polled(60_000, async () => {
  /** @type {Listing<{id: string}>} */
  const types = await get("/vehicle-types");
  return types.items.map((type) => type.id);
});

/** The last quarter of an hour. @type {Polled<FigureHistory>} */
export const recent = new Polled(10_000, () => get("/kpis/history?span_s=900&points=1"));

/** @type {Polled<Listing<{id: string, ready: boolean, trouble: string | null}>>} */
export const services = new Polled(5000, () => get("/services"));
