type H5 = typeof import('h5wasm/node');

let loading: Promise<H5> | undefined;

/** The HDF5 library, which reads and writes Node's files in slices. It loads on first use. */
export function loadHdf5(): Promise<H5> {
  return (loading ??= import('h5wasm/node').then(async (h5) => {
    // Otherwise it prints its errors and carries on.
    (await h5.ready).activate_throwing_error_handler();
    return h5;
  }));
}

/** The most specific cause in the trace that HDF5 throws. */
export function hdf5Reason(message: string): string {
  return [...message.matchAll(/#\d+: .*?\(\): (.*)/g)].at(-1)?.[1] ?? message.split('\n')[0];
}
