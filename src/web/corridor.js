// From a table of two-phase signals along one street to a network document.

/**
 * @import { Network } from "./api.js"
 * @typedef {{name: string, distance_m: number, speed_kmh: number, green_s: number, outbound_vph: number,
 *   inbound_vph: number, lanes: number, cross_vph: number, offset_s: number}} Crossing
 * @typedef {{cycle_s: number, lost_s: number, through_percent: number, spread_percent: number}} Settings
 */

const LANE_VPH = 1800;
/** The most of a cross street's traffic that turns into each direction of the main street. */
const TURNING_SHARE = 0.25;

/**
 * @param {Settings} settings
 * @param {Crossing[]} crossings The distance and speed of each are those from the one before.
 * @returns {Network}
 */
export function toNetwork({ cycle_s, lost_s, through_percent, spread_percent }, crossings) {
  const round = (/** @type {number} */ value) => Math.round(value * 100) / 100;
  const links = crossings.flatMap((here, place) => {
    /**
     * @param {"outbound" | "inbound"} way
     * @param {Crossing | undefined} from
     * @param {Crossing | undefined} stretch
     */
    const main = (way, from, stretch) => {
      const flow_vph = here[`${way}_vph`];
      const greens = [{ start_s: 0, duration_s: here.green_s }];
      const link = { id: `${here.name} ${way}`, signal: here.name, flow_vph, saturation_flow_vph: here.lanes * LANE_VPH, greens };
      if (!from || !stretch) return link;
      const mean_s = (3.6 * stretch.distance_m) / stretch.speed_kmh;
      const travel_time = { mean_s: round(mean_s), sd_s: round((mean_s * spread_percent) / 100) };
      const through = Math.min(flow_vph, (from[`${way}_vph`] * through_percent) / 100);
      const sources = [
        { link: `${from.name} ${way}`, flow_vph: round(through), travel_time },
        { link: `${from.name} cross street`, flow_vph: round(Math.min(flow_vph - through, from.cross_vph * TURNING_SHARE)), travel_time },
      ];
      return { ...link, length_m: round(stretch.distance_m), sources };
    };
    const greens = [{ start_s: here.green_s + lost_s, duration_s: round(cycle_s - here.green_s - 2 * lost_s) }];
    const cross = { id: `${here.name} cross street`, signal: here.name, flow_vph: here.cross_vph, saturation_flow_vph: 2 * LANE_VPH, greens };
    return [main("outbound", crossings[place - 1], here), main("inbound", crossings[place + 1], crossings[place + 1]), cross];
  });
  const way = crossings.every(({ outbound_vph }) => outbound_vph > 0) ? "outbound" : "inbound";
  const route = crossings.map(({ name }) => `${name} ${way}`);
  const isDriven = crossings.every((crossing) => crossing[`${way}_vph`] > 0);
  const routes = isDriven ? [{ id: "Main street", links: way === "outbound" ? route : route.toReversed() }] : [];
  // A variable, so that the type check lets the fields that the page never reads through.
  const network = { cycle_s, signals: crossings.map(({ name, offset_s }) => ({ id: name, offset_s })), links, routes };
  return network;
}
