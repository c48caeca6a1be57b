import { leaveRoot } from "./leave-root.ts";

leaveRoot((uid) => process.setuid(uid));
