#!/usr/bin/env node
import { main } from './cli';

// The worker's code loads only for the commands that start one.
void main(process.argv.slice(2), async (target, options) => (await import('./worker')).startWorker(target, options));
