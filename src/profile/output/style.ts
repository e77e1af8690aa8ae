export const STYLE: string = `
:root {
  color-scheme: light dark;
  --page: #f3f5f9; --panel: #fff; --code: #fafbfd; --line: #dde2ec; --text: #1a2233; --dim: #5f6c85;
  --accent: #2458d3; --chosen: #e8efff; --warm: #a84a00; --value: #0a7568; --keyword: #8a35b8; --box: 84%; --heated: #ffe2bd;
  --mono: 12px/1.55 ui-monospace, SFMono-Regular, Menlo, Consolas, "DejaVu Sans Mono", monospace;
}
@media (prefers-color-scheme: dark) {
  :root {
    --page: #0b101d; --panel: #141b2d; --code: #0f1525; --line: #27324d; --text: #e6ebf5; --dim: #94a3c0;
    --accent: #82b1ff; --chosen: #1e2c4d; --warm: #ffb86b; --value: #6fdcc8; --keyword: #d6a2ff; --box: 30%; --heated: #55391c;
  }
}
* { box-sizing: border-box; scrollbar-width: thin; }
body { margin: 0; padding: 16px 24px; background: var(--page); color: var(--text); font: 13px/1.45 system-ui, sans-serif; }
h1, h2, h3 { margin: 0; overflow-wrap: anywhere; }
h1 { font-size: 21px; line-height: 1.2; }
h2 { font-size: 14px; }
a { color: var(--accent); text-decoration: none; }
a:hover { text-decoration: underline; }
button { padding: 0; border: 0; background: none; color: inherit; font: inherit; cursor: pointer; }
table { width: 100%; border-collapse: collapse; font-variant-numeric: tabular-nums; white-space: nowrap; }
header { display: flex; flex-wrap: wrap; gap: 8px 36px; align-items: end; margin-bottom: 14px; color: var(--dim); }
header > :first-child { margin-right: auto; }
header b, h1 { display: block; color: var(--text); }
header b { font-size: 18px; line-height: 1.2; }
.dim { color: var(--dim); overflow-wrap: anywhere; }
.note { margin: 0; padding: 12px 14px; color: var(--dim); }
.scroll { overflow: auto; max-height: 242px; }
.panel { margin-bottom: 12px; overflow: hidden; border: 1px solid var(--line); border-radius: 8px; background: var(--panel); }
.caption { display: flex; flex-wrap: wrap; gap: 4px 14px; align-items: baseline; padding: 8px 14px; }
.legend { display: flex; flex-wrap: wrap; gap: 4px 14px; margin-left: auto; color: var(--dim); }

.vectorFp { --kind: #e5568b; }
.scalarFp { --kind: #f0a12e; }
.integerSimd { --kind: #25b59a; }
.memory { --kind: #4f8df5; }
.other { --kind: #8d99b0; }
.op::before { content: ""; display: inline-block; width: 8px; height: 8px; margin-right: 6px; border-radius: 2px; background: var(--kind); }
.bar { display: inline-flex; width: 44px; height: 8px; margin-left: 8px; overflow: hidden; border-radius: 2px; background: var(--line); }
.bar i { background: var(--kind, var(--accent)); }
.bar.mix { width: 90px; }
.tier, .chip { padding: 0 7px; border: 1px solid; border-radius: 9px; font: 11px/16px system-ui, sans-serif; }
.tier { color: var(--value); }
.tier.wasm { color: var(--keyword); }
.tier.interpreter { color: var(--dim); }
.chip { display: inline-block; color: var(--warm); }

.ranking th, .ranking td { padding: 4px 7px; text-align: left; }
.ranking tr > :first-child { padding-left: 14px; }
.ranking tr > :last-child { padding-right: 14px; }
.ranking th { position: sticky; top: 0; background: var(--panel); color: var(--dim); font-weight: 600; box-shadow: 0 1px var(--line); }
.ranking .number, .ranking [data-key] { text-align: right; }
.ranking .chip { margin-right: 4px; }
#loops tbody tr { cursor: pointer; }
#loops tbody tr:hover, #loops .chosen { background: var(--chosen); }
#loops .chosen td:first-child { box-shadow: inset 3px 0 var(--accent); }
.ranking .name { display: inline-block; max-width: 30vw; overflow: hidden; color: inherit; font: var(--mono); text-overflow: ellipsis; vertical-align: bottom; }
.ranking th[aria-sort] { color: var(--accent); }
th[aria-sort=ascending] button::after { content: " \\25b4"; }
th[aria-sort=descending] button::after { content: " \\25be"; }

#pointed { flex: 1; overflow: hidden; text-overflow: ellipsis; white-space: nowrap; }
#icicle { position: relative; margin: 0 13px 12px 14px; }
#icicle button {
  position: absolute; height: 20px; overflow: hidden; border-radius: 3px; background: hsl(var(--hue) 48% var(--box));
  box-shadow: inset -1px 0 var(--panel); font: var(--mono); text-align: left; text-indent: 6px; text-overflow: ellipsis; white-space: nowrap;
}
#icicle button:hover { filter: saturate(1.8); }
#icicle .outer { opacity: 0.55; }

.symbol { margin-left: 4px; font: var(--mono); font-size: 14px; font-weight: 600; }
.remarks { margin: 0; padding: 0 14px 8px; list-style: none; color: var(--dim); overflow-wrap: anywhere; }
.remarks .name { color: var(--text); font: var(--mono); }
.finding { margin-top: 5px; padding: 2px 10px; border-left: 3px solid var(--warm); }
.finding b { color: var(--text); font-weight: 600; }
.tabs { display: flex; flex-wrap: wrap; gap: 0 20px; align-items: center; padding: 0 14px; }
.tabs > button { padding: 4px 0 6px; color: var(--dim); font-weight: 600; }
.tabs > [aria-selected=true] { color: var(--accent); box-shadow: inset 0 -2px var(--accent); }
[hidden] { display: none !important; }
.panes { display: flex; flex-wrap: wrap; gap: 1px; padding-top: 1px; background: var(--line); }
.panes > .note { flex: 1; background: var(--code); }
.pane { flex: 1 1 280px; min-width: 0; background: var(--code); }
.pane h3 { padding: 7px 14px 3px; color: var(--dim); font-size: 12px; }
.pane .scroll { position: relative; max-height: 78vh; }
mark { background: var(--chosen); color: inherit; }
pre { margin: 0; padding: 2px 14px 10px; font: var(--mono); }
pre .v { color: var(--value); }
pre .n { color: var(--warm); }
pre .k { color: var(--keyword); }
.code { margin: 2px 0 10px; font: var(--mono); }
.code td { padding: 0 5px; vertical-align: top; }
.code .op, .code .text { width: 100%; white-space: pre; }
.code .line { padding-right: 10px; text-align: right; }
.code .file td { padding: 8px 14px 2px; color: var(--dim); font: 12px system-ui, sans-serif; white-space: normal; overflow-wrap: anywhere; }
.code .file b { color: var(--text); font: var(--mono); font-weight: 600; }
.code .file .chip { margin: 0; }
.code .callee { padding-left: 14px; color: var(--value); }
.code .linked { background: var(--chosen); }
.code .count { padding-left: 14px; text-align: right; background: linear-gradient(to left, var(--heated) var(--heat), transparent 0); }
.code .header { color: var(--accent); font-weight: 700; }
.code .gap td { border-top: 1px dashed var(--line); }
.code .chip { margin: 1px 4px 3px 14px; }
`;
