/** What runs in the page. Each function goes there as its own source text, so it may use nothing from outside itself. */

export type IcicleNode = [name: string, self: number, total: number, children: IcicleNode[]];

/** Sorts the table by a column, and shows the loop that is chosen. */
export function operateLoops(): void {
  const table = document.querySelector<HTMLTableElement>("#loops");
  if (table === null) return;
  const [body] = table.tBodies;
  const rows = [...body.rows];
  const headings = [...table.rows[0].cells];

  headings.forEach((heading, column) => {
    heading.onclick = () => {
      const isText = heading.classList.contains("text");
      const ascends = heading.ariaSort === null ? isText : heading.ariaSort === "descending";
      for (const other of headings) other.ariaSort = null;
      heading.ariaSort = ascends ? "ascending" : "descending";
      const sorted = rows.toSorted((first, second) => {
        const [a, b] = [first, second].map(({ cells }) => cells[column].dataset.key as string);
        return (isText ? a.localeCompare(b) : Number(a) - Number(b)) * (ascends ? 1 : -1);
      });
      for (const row of sorted) body.append(row);
    };
  });

  const choose = (id: string | undefined): void => {
    if (!rows.some(({ dataset }) => dataset.loop === id)) return;
    for (const row of rows) row.classList.toggle("chosen", row.dataset.loop === id);
    for (const section of document.querySelectorAll<HTMLElement>(".loop")) section.hidden = section.id !== id;
    for (const mark of document.querySelectorAll<HTMLElement>(`#${id} mark`)) {
      const { offsetTop, offsetParent } = mark;
      offsetParent?.scrollTo({ top: offsetTop - 2 });
    }
  };
  for (const row of rows) {
    row.onclick = () => {
      choose(row.dataset.loop);
      location.hash = row.dataset.loop as string;
    };
  }
  addEventListener("hashchange", () => choose(location.hash.slice(1) || "loop-1"));
  choose("loop-1");
  choose(location.hash.slice(1));
}

/** Draws callers above their callees. A click makes a function as wide as the chart. */
export function drawIcicle(): void {
  const ROW = 21;
  const NARROWEST = 0.001;
  const [chart, pointed, data] = ["icicle", "pointed", "calls"].map((id) => document.getElementById(id) as HTMLElement);
  const root: IcicleNode = JSON.parse(data.textContent as string);

  const draw = (focus: IcicleNode[]): void => {
    let deepest = 0;
    const box = (path: IcicleNode[], left: number, width: number): void => {
      const [name, self, total] = path[path.length - 1];
      const hash = [...name].reduce((value, character) => (value * 31 + character.charCodeAt(0)) % 9973, 7);
      const share = `${((100 * total) / root[2]).toFixed(1)}%`;
      const button = chart.appendChild(document.createElement("button"));
      button.textContent = name;
      button.title = `${name}: ${total.toLocaleString("en")} instructions (${share}), ${self.toLocaleString("en")} in itself`;
      button.className = path.length < focus.length ? "outer" : "";
      button.style.cssText = `left:${100 * left}%;width:${100 * width}%;top:${ROW * (path.length - 1)}px;--hue:${165 + (hash % 110)}`;
      button.onclick = () => draw(path);
      button.onmouseenter = () => pointed.replaceChildren(button.title);
      deepest = Math.max(deepest, path.length);
    };
    const subtree = (path: IcicleNode[], left: number, width: number): void => {
      box(path, left, width);
      const [, , total, children] = path[path.length - 1];
      let next = left;
      for (const child of children) {
        const part = (width * child[2]) / total;
        if (part >= NARROWEST) subtree([...path, child], next, part);
        next += part;
      }
    };
    chart.replaceChildren();
    for (let depth = 1; depth < focus.length; depth++) box(focus.slice(0, depth), 0, 1);
    subtree(focus, 0, 1);
    chart.style.height = `${ROW * deepest}px`;
  };
  if (root[2] > 0) draw([root]);
}
