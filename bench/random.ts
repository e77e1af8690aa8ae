import { uniformFloat64 } from "pure-rand/distribution/uniformFloat64";
import { xoroshiro128plus } from "pure-rand/generator/xoroshiro128plus";

/** A source of numbers from 0 up to 1. Every source gives the same sequence. */
export function randomSource(): () => number {
  const generator = xoroshiro128plus(1);
  return () => uniformFloat64(generator);
}
