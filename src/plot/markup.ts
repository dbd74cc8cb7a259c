/** HTML or SVG that is safe to write out. Only {@link html} makes it. */
export class Markup {
  constructor(readonly text: string) {}
}

/** What can go into a template. Text is escaped, and `false` and `undefined` leave nothing. */
export type Content = Markup | string | number | false | undefined | readonly Content[];

function render(content: Content): string {
  if (content instanceof Markup) return content.text;
  if (typeof content === 'object') return content.map(render).join('');
  if (content === false || content === undefined) return '';
  return String(content).replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);
}

/** A template whose values stay text, whatever they hold. Quote every attribute. */
export function html(parts: TemplateStringsArray, ...values: Content[]): Markup {
  return new Markup(parts.map((part, i) => part + render(values[i])).join(''));
}
