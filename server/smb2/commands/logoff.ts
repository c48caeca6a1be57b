import { type Command, emptyReply } from "../command.ts";

/** LOGOFF (MS-SMB2 3.3.5.6). Durable handles outlive it. */
export const logoff: Command = {
  needs: "session",
  async run({ core, session }) {
    await core.sessions.close(session);
    return emptyReply;
  },
};
