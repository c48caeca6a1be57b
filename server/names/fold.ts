import { asLatin1 } from "./disk-text.ts";

const NOT_ASCII = /[\u0080-\uffff]/;

export function isAscii(name: string): boolean {
  return !NOT_ASCII.test(name);
}

/** Upper case as Windows has it: one UTF-16 unit for one, so "ß" is not "SS", and "ı" is not "I". */
export function upcase(name: string): string {
  if (isAscii(name)) return name.toUpperCase();
  let result = "";
  for (const unit of name.split("")) {
    const upper = unit.toUpperCase();
    result += upper.length === 1 && isAscii(upper) === isAscii(unit) ? upper : unit;
  }
  return result;
}

/** macOS may send a name composed that is stored decomposed, or the reverse. */
export function compose(name: string): string {
  return isAscii(name) ? name : name.normalize("NFC");
}

/** The same for names that differ only in case or composition. */
export function fold(name: string): string {
  return isAscii(name) ? name.toUpperCase() : upcase(asLatin1(name).normalize("NFC"));
}
