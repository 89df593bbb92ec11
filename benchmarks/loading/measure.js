// Prints how many milliseconds a new process takes to import the packages that its arguments name.
const start = performance.now();
await Promise.all(process.argv.slice(2).map(name => import(name)));
console.log(performance.now() - start);
