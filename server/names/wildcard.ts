/** Wildcards as MS-FSA 2.1.4.4 has them. Case is the caller's business. */
const DOS_STAR = "<";
const DOS_QM = ">";
const DOS_DOT = '"';
const WILDCARD = /[*?<>"]/;

export function hasWildcards(pattern: string): boolean {
  return WILDCARD.test(pattern);
}

/** What lies before, between and after the wildcards. */
export function literalsOf(pattern: string): string[] {
  return pattern.split(WILDCARD);
}

export function matchesEverything(pattern: string): boolean {
  return pattern === "*" || pattern === "*.*";
}

/** Clients before NT LM 0.12 send what the user typed, and mean it as DOS did (MS-CIFS 2.2.1.1.3). */
export function toDosPattern(pattern: string): string {
  if (pattern === "????????.???" || pattern === "*.*") return "*";
  return pattern
    .replace(/\.(?=[?*]|$)/g, (dot, at: number) =>
      at === pattern.length - 1 && !hasWildcards(pattern) ? dot : DOS_DOT,
    )
    .replace(/\*(?=\.|"$)/g, DOS_STAR)
    .replaceAll("?", DOS_QM);
}

export function compileWildcards(pattern: string): (name: string) => boolean {
  if (matchesEverything(pattern)) return () => true;
  if (!/[?<>"]/.test(pattern)) return matchStars(pattern.split("*"));
  const [prefix = ""] = literalsOf(pattern);
  return (name) => name.startsWith(prefix) && matchAny(pattern, name);
}

function matchStars([first = "", ...parts]: string[]): (name: string) => boolean {
  const last = parts.pop();
  if (last === undefined) return (name) => name === first;
  return (name) => {
    if (!name.startsWith(first)) return false;
    let at = first.length;
    for (const part of parts) {
      at = name.indexOf(part, at);
      if (at < 0) return false;
      at += part.length;
    }
    return name.length - last.length >= at && name.endsWith(last);
  };
}

/** Follows every place in the pattern at once, so it takes the pattern's length times the name's. */
function matchAny(pattern: string, name: string): boolean {
  const lastDot = name.lastIndexOf(".");
  let here = new Uint8Array(pattern.length + 1);
  let next = new Uint8Array(pattern.length + 1);
  here[0] = 1;
  for (let at = 0; ; at++) {
    const character = name[at];
    for (let place = 0; place < pattern.length; place++) {
      if (!here[place]) continue;
      const wanted = pattern[place];
      const star = wanted === "*" || wanted === DOS_STAR;
      const ended = character === undefined;
      if (star || (wanted === DOS_QM && (ended || character === ".")) || (wanted === DOS_DOT && ended))
        here[place + 1] = 1;
      if (star) next[place] ||= Number(wanted === "*" || at !== lastDot);
      else if (wanted === DOS_QM) next[place + 1] ||= Number(character !== ".");
      else next[place + 1] ||= Number(wanted === "?" || character === (wanted === DOS_DOT ? "." : wanted));
    }
    if (character === undefined) return here[pattern.length] === 1;
    [here, next] = [next, here.fill(0)];
  }
}
