export const Http = {
  forbidden: 403,
  notFound: 404,
  conflict: 409,
  gone: 410,
  tooManyRequests: 429,
  serverError: 500,
} as const;

/** The library's own exception has every header in its message, and ours go into a status. */
export class ApiError extends Error {
  readonly code: number;

  constructor(code: number, message: string) {
    super(message);
    this.code = code;
  }

  /** The API server understood and said no, so that trying again at once is of no use. */
  get isRefusal(): boolean {
    // An admission webhook that is down refuses all that it guards, as an error of the server.
    if (this.code >= Http.serverError) return this.message.includes("webhook");
    return this.code !== Http.conflict && this.code !== Http.tooManyRequests;
  }
}

export const hasCode = (error: unknown, code: number): boolean => error instanceof ApiError && error.code === code;
export const isRefusal = (error: unknown): error is ApiError => error instanceof ApiError && error.isRefusal;

function unless(code: number): <T>(request: Promise<T>) => Promise<T | undefined> {
  return (request) => request.catch((error: unknown) => (hasCode(error, code) ? undefined : Promise.reject(error)));
}

export const unlessMissing = unless(Http.notFound);
/** For what the operator can do without: a role that was written for an older operator lacks the right. */
export const unlessForbidden = unless(Http.forbidden);
