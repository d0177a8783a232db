/** @file A parallel projection that turns about the middle of a scene, with z upwards. */

/** The directions, in degrees, from which each plane is seen with its first axis to the right. */
export const PLANES = {
  "x–y": { azimuth: -90, elevation: 90 },
  "x–z": { azimuth: -90, elevation: 0 },
  "y–z": { azimuth: 0, elevation: 0 },
};

/** `right` and `down` say how far the scene is slid, in its own radii. */
export const USUAL = { azimuth: -55, elevation: 20, zoom: 1, right: 0, down: 0 };

const clamp = (value, low, high) => Math.max(low, Math.min(high, value));

export class Camera {
  view = USUAL;

  /** @param {URLSearchParams} query */
  constructor(query) {
    const given = Object.keys(USUAL).map((name) => [name, parseFloat(query.get(name))]);
    this.set(Object.fromEntries(given.filter(([, value]) => Number.isFinite(value))));
  }

  /** @param {Partial<typeof USUAL>} changes */
  set(changes) {
    const { azimuth, elevation, zoom, right, down } = { ...this.view, ...changes };
    this.view = {
      azimuth: azimuth - 360 * Math.round(azimuth / 360),
      elevation: clamp(elevation, -90, 90),
      zoom: clamp(zoom, 0.1, 30),
      right: clamp(right, -2, 2),
      down: clamp(down, -2, 2),
    };
  }

  /** @param {import("./gestures.js").Gesture} gesture */
  move({ turn = [0, 0], slide = [0, 0], factor = 1 }) {
    const { azimuth, elevation, zoom, right, down } = this.view;
    this.set({ azimuth: azimuth - turn[0], elevation: elevation + turn[1], zoom: zoom * factor });
    this.set({ right: right + slide[0] / zoom, down: down + slide[1] / zoom });
  }

  /** @returns {import("../page/address.js").Changes} What an address needs to show this view again. */
  get changes() {
    const change = ([name, value]) => [name, value === USUAL[name] ? null : Number(value.toFixed(2))];
    return Object.fromEntries(Object.entries(this.view).map(change));
  }

  /** @returns {(vector: number[]) => number[]} To the right, and downwards. */
  get turn() {
    const [azimuth, elevation] = [this.view.azimuth, this.view.elevation].map((degrees) => (degrees * Math.PI) / 180);
    const [ca, sa, ce, se] = [Math.cos(azimuth), Math.sin(azimuth), Math.cos(elevation), Math.sin(elevation)];
    return ([x, y, z]) => [y * ca - x * sa, (x * ca + y * sa) * se - z * ce];
  }
}
