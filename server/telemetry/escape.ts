/** Controls, line separators and the marks that reorder text: all that could mislead a terminal or its reader. */
const UNSAFE = /[\p{Cc}\p{Zl}\p{Zp}\p{Bidi_Control}]/gu;

/** Makes text that a client chose safe to print. JSON stays valid, and parses to the same value. */
export function escapeControls(text: string): string {
  return text.replace(UNSAFE, (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`);
}
