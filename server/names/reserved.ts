const RESERVED = /^(?:CON|PRN|AUX|NUL|CLOCK\$|COM[1-9]|LPT[1-9])(?:\.|$)/i;

/** A DOS device's name, which Windows programs cannot open as a file. */
export function isReserved(name: string): boolean {
  return RESERVED.test(name);
}
