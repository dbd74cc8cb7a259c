import { chromium } from 'playwright-core';
import { chromiumPath } from '../peers/locations.js';

/** They give WebGPU a software device. */
export const SOFTWARE_GPU = [
  '--enable-unsafe-webgpu',
  '--enable-features=Vulkan',
  '--use-vulkan=swiftshader',
  '--use-angle=swiftshader',
];

/** Opens a page of the system's Chromium. `errors` collects those that it logs. */
export async function openPage(flags = []) {
  const browser = await chromium.launch({
    executablePath: chromiumPath(),
    args: [
      '--disable-background-networking',
      '--disable-component-update',
      '--disable-sync',
      '--disable-quic',
      ...flags,
    ],
  });
  const [page, errors] = [await browser.newPage(), []];
  page.on('console', (message) => message.type() === 'error' && errors.push(message.text()));
  page.on('pageerror', (error) => errors.push(error.message));
  return { page, errors, close: () => browser.close() };
}

/** Lends a page to `use`, with the errors that it logs. */
export async function withPage(use, flags = []) {
  const { page, errors, close } = await openPage(flags);
  try {
    return await use(page, errors);
  } finally {
    await close();
  }
}
