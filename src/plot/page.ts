import { type Content, html, type Markup } from './markup.js';

const style = () => html`<style>
  body { font: 15px/1.5 system-ui, sans-serif; color: #1c2430; background: #fff; max-width: 1120px; margin: 0 auto; padding: 16px 20px 48px; overflow-wrap: anywhere; }
  h1 { margin-bottom: 4px; }
  h2 { margin-top: 40px; border-bottom: 1px solid #d8dde4; }
  h3 { margin: 24px 0 4px; font-size: 16px; }
  p { margin: 4px 0 12px; color: #4a5565; }
  .scroll { overflow-x: auto; }
  table { border-collapse: collapse; font-variant-numeric: tabular-nums; overflow-wrap: normal; }
  th, td { padding: 4px 20px 4px 0; text-align: left; border-bottom: 1px solid #e7eaee; }
  .maps, .charts { display: grid; gap: 12px 16px; }
  .maps { grid-template-columns: repeat(3, 1fr); }
  .charts { grid-template-columns: repeat(auto-fill, minmax(min(100%, 420px), 1fr)); margin-top: 20px; }
  @media (max-width: 600px) { .maps { grid-template-columns: repeat(2, 1fr); } }
  figure { margin: 0; }
  figcaption { font-weight: 600; font-size: 14px; }
  img { display: block; width: 100%; max-height: 420px; object-fit: contain; object-position: left; image-rendering: pixelated; }
  svg { display: block; width: 100%; font-size: 12px; }
  svg.bar { max-width: 420px; margin-top: 8px; }
  text { fill: #4a5565; }
</style>`;

/** A table whose first row holds the headings. */
export function table([headings, ...rows]: readonly (readonly Content[])[]): Markup {
  const body = rows.map((row) => html`<tr>${row.map((cell) => html`<td>${cell}</td>`)}</tr>`);
  const head = headings.map((cell) => html`<th>${cell}</th>`);
  return html`<div class="scroll"><table><tr>${head}</tr>${body}</table></div>`;
}

/** A whole page. It has no script, and its policy lets it load nothing from anywhere. */
export function page(title: string, body: Content): string {
  return html`<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8" />
<meta name="viewport" content="width=device-width, initial-scale=1" />
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; img-src data:; style-src 'unsafe-inline'" />
<title>${title}</title>
${style()}
</head>
<body>
<h1>${title}</h1>
${body}
</body>
</html>
`.text;
}
