const DECIMAL_EXPONENTS: Record<string, number> = { n: -9, u: -6, m: -3, k: 3, M: 6, G: 9, T: 12, P: 15, E: 18 };

export function parseQuantity(quantity: string | number = 0): number {
  const [, number, prefix, binary] = /^(.*?)(?:([numkKMGTPE])(i)?)?$/.exec(String(quantity)) ?? [];
  if (!prefix) return Number(number);
  return Number(number) * (binary ? 1024 ** ("KMGTPE".indexOf(prefix) + 1) : 10 ** (DECIMAL_EXPONENTS[prefix] ?? 0));
}
