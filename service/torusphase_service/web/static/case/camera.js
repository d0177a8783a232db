/** @file A parallel projection that turns about the middle of a scene, with z upwards. */

/** Azimuth and elevation in degrees, from which each plane is seen with its first axis to the right. */
export const PLANES = { "x–y": [-90, 90], "x–z": [-90, 0], "y–z": [0, 0] };

const USUAL = { azimuth: -55, elevation: 20, zoom: 1 };
const clamp = (value, low, high) => Math.max(low, Math.min(high, value));

export class Camera {
  /** @param {URLSearchParams} query */
  constructor(query = new URLSearchParams()) {
    const read = (name) => (Number.isFinite(parseFloat(query.get(name))) ? parseFloat(query.get(name)) : USUAL[name]);
    this.set(read("azimuth"), read("elevation"), read("zoom"));
  }

  /**
   * @param {number} azimuth
   * @param {number} elevation
   * @param {number} zoom
   */
  set(azimuth = USUAL.azimuth, elevation = USUAL.elevation, zoom = USUAL.zoom) {
    this.azimuth = azimuth - 360 * Math.round(azimuth / 360);
    this.elevation = clamp(elevation, -90, 90);
    this.zoom = clamp(zoom, 0.1, 30);
  }

  /** Turn the scene to the right and downwards, in degrees, and magnify it. */
  move(right, down, factor = 1) {
    this.set(this.azimuth - right, this.elevation + down, this.zoom * factor);
  }

  /** @returns {import("../page/address.js").Changes} What an address needs to show this view again. */
  get changes() {
    const change = ([name, usual]) => [name, this[name] === usual ? null : Number(this[name].toFixed(2))];
    return Object.fromEntries(Object.entries(USUAL).map(change));
  }

  /** @returns {(vector: number[]) => number[]} To the right, downwards, and towards the viewer. */
  get turn() {
    const [azimuth, elevation] = [this.azimuth, this.elevation].map((degrees) => (degrees * Math.PI) / 180);
    const [ca, sa, ce, se] = [Math.cos(azimuth), Math.sin(azimuth), Math.cos(elevation), Math.sin(elevation)];
    return ([x, y, z]) => [y * ca - x * sa, (x * ca + y * sa) * se - z * ce, (x * ca + y * sa) * ce + z * se];
  }
}
