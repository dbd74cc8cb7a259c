import { chromium } from 'playwright-core';
import { run } from './processes.js';

/** Lends a page of the system's Chromium to `use`, with the errors that it logs. */
export async function withPage(use) {
  const browser = await chromium.launch({
    executablePath: process.env.CHROMIUM ?? run('sh', ['-c', 'command -v chromium']).trim(),
    args: [
      '--disable-background-networking',
      '--disable-component-update',
      '--disable-sync',
      '--disable-quic',
    ],
  });
  try {
    const [page, errors] = [await browser.newPage(), []];
    page.on('console', (message) => message.type() === 'error' && errors.push(message.text()));
    page.on('pageerror', (error) => errors.push(error.message));
    return await use(page, errors);
  } finally {
    await browser.close();
  }
}
