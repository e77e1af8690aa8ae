/** The unusual values that floating-point operations have met, as bits. It is how a profile names a slow path's cause. */

export const Sighting = { NaN: 1, Denormal: 2, Infinity: 4 } as const;

export const sightings = { seen: 0 };
