import {postgres} from './postgres.js';
import {redis} from './redis.js';
import {sqlite} from './sqlite.js';

/**
The stores that the chaos test runs on. No file outside this folder knows one of them. Each has an `id` for `STORES`,
a `name`, the name of its `entry`, and its own `faults`, of which `restart` must be one. `start(teardown, directory)` gives:

| Member | Does |
|---|---|
| `connectionOf(side)` | gives the `connection` of the `workers`, of the `callers`, or a `direct` one past any proxy |
| `isAsleep(id)`, `isCancelled(id)` | tell what is stored of a job now |
| `readJobs(queue, ids)` | gives `{isFinished, hasSucceeded, hasSlept, timesTaken}` for each job that is stored |
| `isQuiet()` | tells that no queue has anything to do |
| `readLeftovers()` | lists in words what should have gone with the jobs |

These are there only where they apply:

| Member | Does |
|---|---|
| `noteSleeps()` | is called after every round, and before `readJobs` |
| `isRefusal(error)` | tells whether a caller's error says that the store turned it down |
| `dropReplyAbout(id)` | loses the reply to the next thing that a caller says about a job |
| `betweenWrites(action)` | runs an action while no process is writing |
| `withOrder(id, ending, action)` | gives an action a transaction that has written an order, and then commits or rolls back |
| `hasOrder(id)` | tells whether that transaction has committed |
| `readBookings()` | gives the rows that transactional steps have written |
*/
export const stores = [redis, postgres, sqlite];
