export type { ChatJobHandle, JobHandle, ScheduledJob } from "./job-handle.ts"
export { job } from "./job.ts"
export type { JobSchedule } from "./schedule.ts"
