import sortedBtree from "sorted-btree";

/** The package is CommonJS with a default export, which some loaders unwrap and Node does not. */
const BTree = sortedBtree.default ?? sortedBtree;

/** A map whose keys are numbers, kept in order. Finding, adding or removing a key takes logarithmic time. */
export type OrderedMap<T> = InstanceType<typeof BTree<number, T>>;

const ascending = (a: number, b: number): number => a - b;

export function orderedMap<T>(): OrderedMap<T> {
  return new BTree<number, T>(undefined, ascending);
}
