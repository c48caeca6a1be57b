/**
 * A result that is usually there at once, and else a promise. A small request on a warm volume waits for nothing, and
 * an async function at each of its steps would take an eighth of the server's time.
 *
 * A function that gives one may throw, or give a promise that rejects. `await` takes all of these alike.
 */
export type Soon<T> = T | Promise<T>;

export function andThen<T, U>(value: Soon<T>, next: (value: T) => Soon<U>): Soon<U> {
  return value instanceof Promise ? value.then(next) : next(value);
}

/** `recover` gets the failure, whether it is thrown or comes later. */
export function orElse<T, U = T>(work: () => Soon<T>, recover: (error: unknown) => Soon<U>): Soon<T | U> {
  try {
    const value = work();
    return value instanceof Promise ? value.catch(recover) : value;
  } catch (error) {
    return recover(error);
  }
}

/** `last` runs once the work has ended, however it ends. */
export function andFinally<T>(work: () => Soon<T>, last: () => void): Soon<T> {
  let value: Soon<T> | undefined;
  try {
    value = work();
    return value instanceof Promise ? value.finally(last) : value;
  } finally {
    if (!(value instanceof Promise)) last();
  }
}

/** If the work fails, `undo` runs to its end before the failure goes on. */
export function orUndo<T>(work: () => Soon<T>, undo: () => Soon<unknown>): Soon<T> {
  return orElse(work, async (error) => {
    await undo();
    throw error;
  });
}

/** For work whose failure changes nothing. It gives undefined then. */
export function quietly<T>(work: () => Soon<T>): Soon<T | undefined> {
  return orElse(work, () => undefined);
}
