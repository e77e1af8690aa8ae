/** What runs in the page. Each function goes there as its own source text, so it may use nothing from outside itself. */

/** Its name is an index into a list of them. */
export type IcicleNode = [name: number, self: number, total: number, children: IcicleNode[]];

/** A click on a heading sorts its table by that column. */
export function sortTables(): void {
  for (const table of document.querySelectorAll<HTMLTableElement>(".ranking")) {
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
          const [a, b] = [first, second].map(
            ({ cells }) => (cells[column].dataset.key ?? cells[column].textContent) as string,
          );
          return (isText ? a.localeCompare(b) : Number(a) - Number(b)) * (ascends ? 1 : -1);
        });
        for (const row of sorted) body.append(row);
      };
    });
  }
}

/** Shows the loop that is chosen and the tab of it that is, and links its lines to its instructions. */
export function operateLoops(): void {
  const all = (selector: string, within: ParentNode = document): HTMLElement[] => [
    ...within.querySelectorAll<HTMLElement>(selector),
  ];
  const rows = all("#loops tbody tr");
  const listings: string[] = JSON.parse(all("#listings")[0].textContent as string);
  // Enough colouring for the IR, JavaScript and WebAssembly alike: a group each for values, numbers and keywords.
  const TOKENS =
    /(%\d+|\$\w+)|\b(0x[\da-f]+|\d+(?:\.\d+)?(?:e[+-]?\d+)?)\b|(?<!\.)\b(const|let|if|else|for|break|continue|return|function|loop|block|br|br_if|end|jump|branch|leave)\b/;

  const fill = (pre: HTMLElement): void => {
    const lines = listings[Number(pre.dataset.listing)].split("\n");
    const landmark = new RegExp(pre.dataset.landmark as string);
    const marked = lines.findIndex((line) => landmark.test(line));
    lines.forEach((line, row) => {
      const holder = row === marked ? pre.appendChild(document.createElement("mark")) : pre;
      line.split(TOKENS).forEach((textContent, index) => {
        const className = ["", "v", "n", "k"][index % 4];
        if (textContent)
          holder.append(
            className ? Object.assign(document.createElement("span"), { className, textContent }) : textContent,
          );
      });
      pre.append("\n");
    });
    for (const { offsetTop, offsetParent } of all("mark", pre)) offsetParent?.scrollTo({ top: offsetTop - 2 });
  };

  for (const section of all(".loop")) {
    const [tabs, panels, linked] = ["[role=tab]", "[role=tabpanel]", "[data-at]"].map((selector) =>
      all(selector, section),
    );
    tabs.forEach((tab, chosen) => {
      tab.onclick = () => {
        for (const other of tabs) other.ariaSelected = String(other === tab);
        for (const panel of panels) panel.hidden = panel !== panels[chosen];
        all("pre:empty", panels[chosen]).forEach(fill);
      };
    });
    for (const row of linked) {
      row.onmouseenter = () => {
        const keys = (row.dataset.at as string).split(" ");
        const isLinked = (other: HTMLElement): boolean =>
          other.parentNode !== row.parentNode &&
          (other.dataset.at as string).split(" ").some((key) => keys.includes(key));
        for (const other of linked) other.classList.toggle("linked", other === row || isLinked(other));
      };
      row.onclick = () => {
        const other = linked.find((each) => each.parentNode !== row.parentNode && each.classList.contains("linked"));
        other
          ?.closest(".scroll")
          ?.scrollBy({ top: other.getBoundingClientRect().top - row.getBoundingClientRect().top });
      };
    }
  }

  const choose = (id: string): void => {
    if (rows.length === 0 || !/^loop-\d+$/.test(id)) return;
    const shown = document.getElementById(id) === null ? "no-code" : id;
    for (const row of rows) row.classList.toggle("chosen", row.dataset.loop === id);
    for (const section of all(".loop")) section.hidden = section.id !== shown;
  };
  for (const row of rows) {
    row.onclick = (event) => {
      // Going to the fragment would scroll the table out of sight.
      event.preventDefault();
      history.pushState(null, "", `#${row.dataset.loop}`);
      choose(row.dataset.loop as string);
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
  const [names, root]: [string[], IcicleNode] = JSON.parse(data.textContent as string);

  const draw = (focus: IcicleNode[]): void => {
    let deepest = 0;
    const box = (path: IcicleNode[], left: number, width: number): void => {
      const [number, self, total] = path[path.length - 1];
      const name = names[number];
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
